package abi

import "unsafe"

// Size returns about how many bytes of the heap the event holds.
func (e *Event) Size() int { return int(unsafe.Sizeof(*e)) + e.written + sizeOf(e.params) }

func sizeOf(params []param) int {
	size := cap(params) * int(unsafe.Sizeof(param{}))
	for _, p := range params {
		for t := p.typ; t != nil; t = t.item {
			size += int(unsafe.Sizeof(*t)) + sizeOf(t.fields)
		}
	}
	return size
}
