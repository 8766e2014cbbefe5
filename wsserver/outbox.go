package wsserver

import (
	"net"
	"slices"
	"sync"
	"time"
)

const (
	// writeSize is the most that is gathered for one write. A stalled reader
	// pins that much, while its queue only points at results that are shared.
	writeSize = 128 << 10

	// flushTimeout is how long a closing socket has to take its last frames.
	flushTimeout = 5 * time.Second

	// lingerTimeout is how long a client has to answer the close frame.
	lingerTimeout = time.Second
)

// outbox is a socket's queue of frames. No method of it blocks.
type outbox struct {
	conn    net.Conn
	writers *writers
	limit   int
	onFull  func() // called once, under the lock, if the backlog passes limit
	writer  sync.WaitGroup
	next    *outbox // in the line for a writer, whose lock guards it

	mu      sync.Mutex
	queue   []entry
	pong    []byte // the answer to the latest ping, which goes ahead of the queue
	backlog int    // bytes queued, or held back by streams
	writing bool
	state   outboxState

	behind, moved bool // at the last call of draining, and since then
}

type outboxState int

const (
	open     outboxState = iota
	overrun              // it has dropped its queue, so only the last frames may follow
	finished             // the last frames are queued
)

// entry is frames that are ready to send, or a run of one subscription's results.
type entry struct {
	frames  []byte
	written func() // if set, called once the frames have been written

	id      string
	results [][]byte
}

func (e *entry) size() int {
	size := len(e.frames)
	for _, result := range e.results {
		size += notificationSize(e.id, result)
	}
	return size
}

// send queues e.
func (o *outbox) send(e entry) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.admit(&e) {
		o.enqueue(e)
	}
}

// sendFirst queues a control frame ahead of the backlog.
func (o *outbox) sendFirst(frame []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if e := (entry{frames: frame}); o.admit(&e) {
		o.queue = slices.Insert(o.queue, 0, e)
		o.enqueue()
	}
}

// sendPong answers a ping. It replaces a pong that is still to be written, as
// RFC 6455 allows, so a peer that does not read cannot pile them up.
func (o *outbox) sendPong(frame []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.state == open {
		o.pong = frame
		o.enqueue()
	}
}

// admit counts e towards the backlog, and reports whether it may be sent. It
// looks at the backlog without e, so that no single entry is too large.
func (o *outbox) admit(e *entry) bool {
	if o.state == open && o.backlog > o.limit {
		o.state, o.queue = overrun, nil
		o.onFull()
	}
	if o.state == open {
		o.backlog += e.size()
	}
	return o.state == open
}

func (o *outbox) enqueue(entries ...entry) {
	o.queue = append(o.queue, entries...)
	if !o.writing {
		o.writing = true
		o.writer.Add(1)
		o.writers.add(o)
	}
}

// finish queues the last frames, and sets the time by which the socket ends.
func (o *outbox) finish(frames []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.state == finished {
		return
	}
	o.state = finished
	_ = o.conn.SetDeadline(time.Now().Add(flushTimeout + lingerTimeout))
	o.enqueue(entry{frames: frames, written: func() { _ = o.conn.SetReadDeadline(time.Now().Add(lingerTimeout)) }})
}

// sever fails every read and write at once.
func (o *outbox) sever() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.state, o.queue = finished, nil
	_ = o.conn.SetDeadline(time.Now())
}

// write empties the queue by way of buffer, which it returns for another use.
func (o *outbox) write(buffer []byte) []byte {
	defer o.writer.Done()
	for {
		var large []byte
		var written []func()
		if buffer, large, written = o.gather(buffer[:0]); len(buffer) == 0 {
			return buffer
		}
		if err := o.flush(buffer, large); err != nil {
			o.sever()
			continue
		}
		for _, done := range written {
			done()
		}
	}
}

// flush writes what gather returned.
func (o *outbox) flush(buffer, large []byte) (err error) {
	if large == nil {
		_, err = o.conn.Write(buffer)
	} else {
		_, err = (&net.Buffers{buffer, large, []byte(notificationTail)}).WriteTo(o.conn)
	}
	return err
}

// gather moves frames from the queue to buffer. If there are none, the writer is
// done. It stops at a large result, such as a block's receipts, which is written
// from where it is shared: the buffer then ends with the start of its frame.
func (o *outbox) gather(buffer []byte) (_, large []byte, written []func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	hasRoom := func() bool { return len(buffer) < writeSize && large == nil }
	buffer = append(buffer, o.pong...)
	o.pong = nil
	taken := 0
	for ; taken < len(o.queue) && hasRoom(); taken++ {
		e := &o.queue[taken]
		buffer = append(buffer, e.frames...)
		o.backlog -= len(e.frames)
		for len(e.results) > 0 && hasRoom() {
			result := e.results[0]
			if len(result) > writeSize {
				buffer, large = openNotification(buffer, e.id, result), result
			} else {
				buffer = appendNotification(buffer, e.id, result)
			}
			o.backlog -= notificationSize(e.id, result)
			e.results = e.results[1:]
		}
		if len(e.results) > 0 {
			break
		}
		if e.written != nil {
			written = append(written, e.written)
		}
	}
	o.discard(taken)
	o.writing, o.moved = len(buffer) > 0, true
	return buffer, large, written
}

// draining reports whether there was a backlog at the last call, and the peer
// has made room for more of it since.
func (o *outbox) draining() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	draining := o.behind && o.moved
	o.behind, o.moved = o.backlog > 0, false
	return draining
}

// discard removes the first n entries. A small queue keeps its array.
func (o *outbox) discard(n int) {
	const small = 8
	switch {
	case cap(o.queue) <= small:
		o.queue = slices.Delete(o.queue, 0, n)
	case n == len(o.queue):
		o.queue = nil
	default:
		clear(o.queue[:n])
		o.queue = o.queue[n:]
	}
}
