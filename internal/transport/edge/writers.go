package edge

import "sync"

// writers writes out the outboxes that have something queued, in turn.
//
// A block wakes thousands of outboxes at once, and nearly every write returns
// at once. So one goroutine serves many, rather than each paying for a start
// and a stack. But any write may block. While an outbox is waiting there is
// therefore always a spare goroutine, started but not yet running, which the Go
// scheduler runs as soon as a processor is free. A stalled reader keeps the
// goroutine that met it, and holds up nobody.
type writers struct {
	scratches sync.Pool
	buffers   sync.Pool // of *[]byte

	mu          sync.Mutex
	first, last *Outbox // linked by their next
	spare       bool
}

// add has o written until it is empty. It must not be waiting already.
func (w *writers) add(o *Outbox) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.first == nil {
		w.first = o
	} else {
		w.last.next = o
	}
	w.last = o
	w.keepSpare()
}

func (w *writers) keepSpare() {
	if w.first != nil && !w.spare {
		w.spare = true
		go w.run()
	}
}

// run ends when no outbox is waiting.
func (w *writers) run() {
	s, ok := w.scratches.Get().(*scratch)
	if !ok {
		s = new(scratch)
	}
	for o := w.take(true); o != nil; o = w.take(false) {
		o.write(s)
	}
	w.scratches.Put(s)
}

// lend gives s a buffer until reclaim. A writer that is waiting for its framer has none.
func (w *writers) lend(s *scratch) *[]byte {
	buffer, ok := w.buffers.Get().(*[]byte)
	if !ok {
		buffer = new([]byte)
	}
	s.buffer = (*buffer)[:0]
	return buffer
}

func (w *writers) reclaim(s *scratch, buffer *[]byte) {
	if *buffer, s.buffer = s.buffer, nil; cap(*buffer) <= 2*writeSize {
		w.buffers.Put(buffer)
	}
}

// take returns the outbox that has waited longest, if any is waiting.
func (w *writers) take(wasSpare bool) *Outbox {
	w.mu.Lock()
	defer w.mu.Unlock()
	if wasSpare {
		w.spare = false
	}
	o := w.first
	if o != nil {
		w.first, o.next = o.next, nil
	}
	if w.first == nil {
		w.last = nil
	}
	w.keepSpare()
	return o
}
