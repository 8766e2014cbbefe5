package edge

import (
	"sync"
	"sync/atomic"
	"time"
)

// beatLength is the longest that a result waits for more to be written with.
const beatLength = 40 * time.Millisecond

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
	buffers   sync.Pool     // of *buffer
	beat      atomic.Uint32 // the current one, or 0

	mu          sync.Mutex
	first, last *Outbox // linked by their next
	spare       bool
	resting     []*Outbox // some of which may have been woken
	beats       uint32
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

// beatNow returns the number of the current beat, which is never 0. There are beats only while
// results are being written, or wait.
func (w *writers) beatNow() uint32 {
	if beat := w.beat.Load(); beat != 0 {
		return beat
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.keepBeat()
	return w.beats
}

func (w *writers) keepBeat() {
	if w.beat.Load() == 0 {
		w.beats = max(1, w.beats+1)
		w.beat.Store(w.beats)
		time.AfterFunc(beatLength, w.endBeat)
	}
}

// addLater has o woken at the end of the beat.
func (w *writers) addLater(o *Outbox) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.keepBeat()
	w.resting = append(w.resting, o)
}

func (w *writers) endBeat() {
	w.mu.Lock()
	w.beat.Store(0)
	resting := w.resting
	w.resting = nil
	w.mu.Unlock()
	for _, o := range resting {
		o.mu.Lock()
		o.wake()
		o.mu.Unlock()
	}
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
func (w *writers) lend(s *scratch) {
	var ok bool
	if s.buffer, ok = w.buffers.Get().(*buffer); !ok {
		s.buffer = new(buffer)
	}
	s.buffer.reset()
}

func (w *writers) reclaim(s *scratch) {
	if cap(s.buffer.bytes) <= 2*writeSize {
		w.buffers.Put(s.buffer)
	}
	s.buffer = nil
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
