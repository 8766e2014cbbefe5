package edge

import (
	"net"
	"slices"
	"sync"
	"time"

	"subrelay/internal/event"
)

// writeSize is the most that is gathered for one write. A stalled reader
// pins that much, while its queue only points at results that are shared.
const writeSize = 128 << 10

// Outbox is a connection's queue of frames. Only [Outbox.Wait] blocks.
type Outbox struct {
	conn    Conn
	writers *writers
	limit   int
	onFull  func() // called once, under the lock, if the backlog passes limit
	writer  sync.WaitGroup
	next    *Outbox // in the line for a writer, whose lock guards it

	mu      sync.Mutex
	queue   []entry
	latest  []byte // from SendLatest, which goes ahead of the queue
	backlog int    // bytes queued, or held back by streams
	writing bool
	state   outboxState

	behind, moved bool // at the last call of CatchingUp, and since then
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

	framer  Framer
	results []event.Result // shared with other queues
}

func (e *entry) size() int {
	if len(e.results) == 0 {
		return len(e.frames)
	}
	return e.framer.Size(e.results)
}

// NewOutbox returns the queue for conn. If its backlog passes the limit, it drops
// what is queued, takes nothing more but [Outbox.Finish], and calls onFull. That is
// under its lock and perhaps the relay's, so onFull must call neither, nor block.
func (e *Edge) NewOutbox(conn Conn, onFull func()) *Outbox {
	return &Outbox{conn: conn, writers: &e.writers, limit: e.cfg.MaxBacklog, onFull: onFull}
}

// Send queues frames. If written is not nil, it is called once they have been
// written, and must not block.
func (o *Outbox) Send(frames []byte, written func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if e := (entry{frames: frames, written: written}); o.admit(&e) {
		o.enqueue(e)
	}
}

// SendFirst queues a control frame ahead of the backlog.
func (o *Outbox) SendFirst(frame []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if e := (entry{frames: frame}); o.admit(&e) {
		o.queue = slices.Insert(o.queue, 0, e)
		o.enqueue()
	}
}

// SendLatest is [Outbox.SendFirst] for a frame such as a pong or a heartbeat. It
// replaces one that is still to be written, so a peer that does not read cannot
// pile them up.
func (o *Outbox) SendLatest(frame []byte) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.state == open {
		o.latest = frame
		o.enqueue()
	}
}

// admit counts e towards the backlog, and reports whether it may be sent. It
// looks at the backlog without e, so that no single entry is too large.
func (o *Outbox) admit(e *entry) bool {
	if o.state == open && o.backlog > o.limit {
		o.state, o.queue = overrun, nil
		o.onFull()
	}
	if o.state == open {
		o.backlog += e.size()
	}
	return o.state == open
}

func (o *Outbox) enqueue(entries ...entry) {
	o.queue = append(o.queue, entries...)
	if !o.writing {
		o.writing = true
		o.writer.Add(1)
		o.writers.add(o)
	}
}

// Finish queues the last frames as [Outbox.Send] would, and gives the connection
// until timeout from now to end. Whatever is sent afterwards is dropped.
func (o *Outbox) Finish(frames []byte, timeout time.Duration, written func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.state == finished {
		return
	}
	o.state = finished
	_ = o.conn.SetDeadline(time.Now().Add(timeout))
	o.enqueue(entry{frames: frames, written: written})
}

// Sever drops the queue, and sets the connection's deadline to now.
func (o *Outbox) Sever() {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.state, o.queue = finished, nil
	_ = o.conn.SetDeadline(time.Now())
}

// Wait returns once the queue has been written or dropped. Nothing may be queued
// meanwhile, which is so after [Outbox.Finish] or [Outbox.Sever].
func (o *Outbox) Wait() { o.writer.Wait() }

// chunk is what one write takes from the queue.
type chunk struct {
	buffer []byte

	// A large result, such as a block's receipts, is written from where it is
	// shared. The buffer then ends with the head of its frame.
	large []byte
	tail  string

	written []func()
}

func (c *chunk) hasRoom() bool { return len(c.buffer) < writeSize && c.large == nil }

// addResults frames as many of e's results as there is room for, and returns how many.
func (c *chunk) addResults(e *entry) (n int) {
	for ; n < len(e.results) && c.hasRoom(); n++ {
		head, body, tail := e.framer.Frame(c.buffer, &e.results[n])
		if len(body) > writeSize {
			c.buffer, c.large, c.tail = head, body, tail
		} else {
			c.buffer = append(append(head, body...), tail...)
		}
	}
	return n
}

func (c *chunk) writeTo(conn Conn) (err error) {
	if c.large == nil {
		_, err = conn.Write(c.buffer)
	} else {
		_, err = (&net.Buffers{c.buffer, c.large, []byte(c.tail)}).WriteTo(conn)
	}
	return err
}

// write empties the queue by way of buffer, which it returns for another use.
func (o *Outbox) write(buffer []byte) []byte {
	defer o.writer.Done()
	for {
		c := chunk{buffer: buffer[:0]}
		if !o.gather(&c) {
			return buffer
		}
		buffer = c.buffer
		if err := c.writeTo(o.conn); err != nil {
			o.Sever()
			continue
		}
		for _, done := range c.written {
			done()
		}
	}
}

// gather moves frames from the queue to c, and reports whether there were any. If
// not, the writer is done.
func (o *Outbox) gather(c *chunk) bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	c.buffer = append(c.buffer, o.latest...)
	o.latest = nil
	taken := 0
	for ; taken < len(o.queue) && c.hasRoom(); taken++ {
		e := &o.queue[taken]
		c.buffer = append(c.buffer, e.frames...)
		o.backlog -= len(e.frames)
		if n := c.addResults(e); n > 0 {
			o.backlog -= e.framer.Size(e.results[:n])
			e.results = e.results[n:]
		}
		if len(e.results) > 0 {
			break
		}
		if e.written != nil {
			c.written = append(c.written, e.written)
		}
	}
	o.discard(taken)
	o.moved = true
	o.writing = len(c.buffer) > 0 || c.large != nil || len(c.written) > 0
	return o.writing
}

// CatchingUp reports whether there was a backlog at the last call, and the peer
// has made room for more of it since.
func (o *Outbox) CatchingUp() bool {
	o.mu.Lock()
	defer o.mu.Unlock()
	catchingUp := o.behind && o.moved
	o.behind, o.moved = o.backlog > 0, false
	return catchingUp
}

// discard removes the first n entries. A small queue keeps its array.
func (o *Outbox) discard(n int) {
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
