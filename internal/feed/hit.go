package feed

import (
	"unsafe"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
)

// hit is an event that has matched, as a group's members get it.
type hit struct {
	place
	result []byte
}

// place is where an event is, in the chain's terms and in a client's.
type place struct {
	position event.Position
	mark
}

func (p place) cursor() event.Cursor { return event.Cursor{Block: p.block, Position: p.position} }

func positionsOf(hits []hit) []event.Position {
	positions := make([]event.Position, len(hits))
	for i, m := range hits {
		positions[i] = m.position
	}
	return positions
}

// sizeOfHits returns about the memory that hits take, with their positions.
func sizeOfHits(hits []hit) int {
	size := cap(hits) * int(unsafe.Sizeof(hit{})+unsafe.Sizeof(event.Position{}))
	for _, h := range hits {
		size += cap(h.result)
	}
	return size
}

func (f *Feeds) hitOf(e *event.Event, result []byte) hit {
	return hit{place{e.Position, mark{e.Block, f.streams.Order(e)}}, result}
}

// first returns how many of the hits the first result holds.
func (p Packing) first(hits []hit) int {
	if p == nil {
		return 1
	}
	return p(hits)
}

// results returns hits as they are sent.
func (p Packing) results(hits []hit) []event.Result {
	var results []event.Result
	if p == nil {
		results = make([]event.Result, 0, len(hits))
	}
	for len(hits) > 0 {
		n := p.first(hits)
		results = append(results, event.Result{JSON: p.encode(hits[:n]), Cursor: hits[n-1].cursor()})
		hits = hits[n:]
	}
	return results
}

func (p Packing) encode(hits []hit) []byte {
	if p == nil {
		return hits[0].result
	}
	each := make([][]byte, len(hits))
	for i, h := range hits {
		each[i] = h.result
	}
	return jsonrpc.Array(each)
}
