package edge

import (
	"net"

	"subrelay/internal/event"
)

// maxBatch is the most entries that are gathered for one write.
const maxBatch = 1024

// scratch is what a writer uses for one outbox after another.
type scratch struct {
	batch  []entry
	buffer *buffer // lent while it frames and writes
}

// write empties the queue.
func (o *Outbox) write(s *scratch) {
	defer o.writer.Done()
	for o.gather(s) {
		if err := o.emit(s); err != nil {
			o.Sever()
			continue
		}
		for i := range s.batch {
			if written := s.batch[i].written; written != nil {
				written()
			}
		}
	}
}

// gather moves about a write's worth from the queue to the batch, and reports whether
// there was any. If not, the writer is done.
func (o *Outbox) gather(s *scratch) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.endWrite()
	clear(s.batch)
	s.batch = s.batch[:0]
	if o.latest != nil {
		s.batch, o.latest = append(s.batch, entry{frames: o.latest}), nil
	}
	taken, hasResults := 0, false
	for taken < min(len(o.queue), maxBatch) && o.inWrite < writeSize {
		part, all := o.queue[taken].cut(writeSize - o.inWrite)
		if all {
			taken++
		}
		if part.results != nil {
			hasResults = true
		}
		if part.long != nil {
			o.chargedInWrite += part.size
		}
		s.batch = append(s.batch, part)
		o.inWrite += part.size
	}
	o.discard(taken)
	if hasResults {
		o.wroteIn = o.writers.beatNow()
	}
	o.backlog -= o.inWrite
	o.moved, o.writing = true, len(s.batch) > 0
	if o.writing {
		o.batch = s.batch
	}
	return o.writing
}

// cut takes results off the front of e until they fill some room, or returns all of e.
func (e *entry) cut(room int) (part entry, all bool) {
	if e.size <= room || len(e.results) <= 1 {
		return *e, true
	}
	n, size := 0, 0
	for ; n < len(e.results) && size < room; n++ {
		size += e.framer.Size(e.results[n : n+1])
	}
	part = entry{framer: e.framer, results: e.results[:n], size: size}
	e.results, e.size = e.results[n:], e.size-size
	return part, len(e.results) == 0
}

// emit frames the batch and writes it. It does not hold the lock, which delivery needs.
func (o *Outbox) emit(s *scratch) (err error) {
	for i := range s.batch {
		if p, ok := s.batch[i].framer.(Preparer); ok {
			p.Prepare(s.batch[i].results)
		}
	}
	o.writers.lend(s)
	defer o.writers.reclaim(s)
	for i := 0; i < len(s.batch) && err == nil; i++ {
		e := &s.batch[i]
		s.buffer.add(e.frames)
		if e.long != nil {
			err = o.flush(s, e.long.parts...)
		}
		for j := 0; j < len(e.results) && err == nil; j++ {
			err = o.frame(s, e.framer, &e.results[j])
		}
	}
	if err != nil || len(s.buffer.bytes) == 0 {
		return err
	}
	return o.flush(s)
}

// frame adds a result to the buffer. A large one, such as a block's receipts, is
// written from where it is shared.
func (o *Outbox) frame(s *scratch, framer Framer, result *event.Result) error {
	head, body, tail := framer.Frame(s.buffer.bytes, result)
	if len(body) > writeSize {
		s.buffer.bytes = head
		s.buffer.forgetRest()
		o.pin(body)
		return o.flush(s, body, []byte(tail))
	}
	if s.buffer.addFrame(head, body, tail); len(s.buffer.bytes) > 2*writeSize { // frames can be longer than their Size
		return o.flush(s)
	}
	return nil
}

// flush writes the buffer, and any parts that follow it.
func (o *Outbox) flush(s *scratch, parts ...[]byte) (err error) {
	if len(parts) == 0 {
		_, err = o.conn.Write(s.buffer.bytes)
	} else {
		err = writeParts(o.conn, append(net.Buffers{s.buffer.bytes}, parts...))
	}
	s.buffer.reset()
	return err
}

// discard removes the first n entries.
func (o *Outbox) discard(n int) {
	clear(o.queue[:n])
	if o.queue = o.queue[n:]; len(o.queue) == 0 {
		o.queue = nil
	}
	if cap(o.queue) != 1 || &o.queue[:1][0] != &o.first[0] {
		o.first[0] = entry{} // the queue has grown out of it
	}
}
