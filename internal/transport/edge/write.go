package edge

import (
	"net"
	"slices"
)

// chunk is what one write takes from the queue.
type chunk struct {
	buffer []byte

	// A long message, or a large result such as a block's receipts, is written from
	// where it is. It follows the buffer.
	large net.Buffers

	written []func()
}

func (c *chunk) hasRoom() bool { return len(c.buffer) < writeSize && c.large == nil }

// addResults frames as many of e's results as there is room for, and returns how many.
func (c *chunk) addResults(e *entry) (n int) {
	for ; n < len(e.results) && c.hasRoom(); n++ {
		head, body, tail := e.framer.Frame(c.buffer, &e.results[n])
		if len(body) > writeSize {
			c.buffer, c.large = head, net.Buffers{body, []byte(tail)}
		} else {
			c.buffer = append(append(head, body...), tail...)
		}
	}
	return n
}

func (c *chunk) writeTo(conn Conn) error {
	if c.large == nil {
		_, err := conn.Write(c.buffer)
		return err
	}
	all := append(net.Buffers{c.buffer}, c.large...)
	_, err := all.WriteTo(conn)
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
	o.endWrite()
	before := o.backlog
	c.buffer = append(c.buffer, o.latest...)
	o.latest = nil
	taken := 0
	for ; taken < len(o.queue) && c.hasRoom(); taken++ {
		e := &o.queue[taken]
		c.buffer = append(c.buffer, e.frames...)
		o.backlog -= len(e.frames)
		if e.long != nil {
			c.large, o.chargedInWrite = e.long.parts, e.long.size
			o.backlog -= e.long.size
		}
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
	o.moved, o.inWrite = true, before-o.backlog
	o.writing = len(c.buffer) > 0 || c.large != nil || len(c.written) > 0
	return o.writing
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
