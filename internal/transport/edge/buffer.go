package edge

import "unsafe"

// buffer is the bytes of one write. Subscribers who are written to in a row mostly get the
// same results, in frames that differ only in their heads. So it leaves the bodies of the
// last write in place for as long as the next has them at the same offsets.
type buffer struct {
	bytes  []byte
	placed []placed // the bodies that are in its array, in order
	kept   int      // how many of those this write has had
}

type placed struct {
	at   int
	body []byte
	tail string
}

func (b *buffer) reset() { b.bytes, b.kept = b.bytes[:0], 0 }

// add appends bytes that no other write has.
func (b *buffer) add(p []byte) {
	if len(p) > 0 {
		b.bytes = append(b.bytes, p...)
		b.forgetRest()
	}
}

// addFrame takes its own bytes with a head appended, and appends the rest of the frame.
func (b *buffer) addFrame(head, body []byte, tail string) {
	if b.kept < len(b.placed) && cap(head) == cap(b.bytes) {
		if p := &b.placed[b.kept]; p.at == len(head) && len(p.body) == len(body) && unsafe.SliceData(p.body) == unsafe.SliceData(body) && p.tail == tail {
			b.bytes = head[:len(head)+len(body)+len(tail)]
			b.kept++
			return
		}
	}
	b.forgetRest()
	b.bytes, b.placed = append(append(head, body...), tail...), append(b.placed, placed{len(head), body, tail})
	b.kept++
}

func (b *buffer) forgetRest() {
	clear(b.placed[b.kept:])
	b.placed = b.placed[:b.kept]
}
