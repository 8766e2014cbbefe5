// Package wire is a connection that costs little while its peer is silent: it is
// waited on with no goroutine and no buffer, and written to by the shortest way.
//
// That needs Linux. Elsewhere a small goroutine waits, and writes go through package net.
package wire

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"os"
	"sync"
	"time"
)

// Conn is a connection with one reader. It must not be closed while it is being
// read, written or waited on.
type Conn struct {
	net.Conn
	poller *Poller
	fd     int32 // of the socket under it, or noSocket
	direct bool  // nothing lies between it and the socket

	// A byte that was read in order to learn that there is one.
	early    [1]byte
	hasEarly bool

	writing sync.Mutex
	broken  bool // a write has failed, perhaps halfway

	mu       sync.Mutex
	resume   func()    // set while it is parked
	deadline time.Time // for reads; it is never parked with one
	polled   bool      // the poller knows it
}

const noSocket = -1

// Wrap takes over a connection.
func (p *Poller) Wrap(conn net.Conn) *Conn {
	c := &Conn{Conn: conn, poller: p, fd: noSocket}
	under, secure := conn.(*tls.Conn)
	if secure {
		conn = under.NetConn()
	}
	if tcp, ok := conn.(*net.TCPConn); ok { // any other may have a buffer of its own
		c.fd, c.direct = descriptorOf(tcp), !secure
	}
	return c
}

func (c *Conn) Read(p []byte) (int, error) {
	if c.hasEarly && len(p) > 0 {
		p[0], c.hasEarly = c.early[0], false
		return 1, nil
	}
	return c.Conn.Read(p)
}

// Write sends what fits in the kernel's buffer whatever the deadline, and waits for the rest.
func (c *Conn) Write(p []byte) (n int, err error) {
	c.writing.Lock()
	defer c.writing.Unlock()
	if c.broken {
		return 0, net.ErrClosed
	}
	if c.direct && c.fd != noSocket {
		if n = sendNow(c.fd, p); n == len(p) {
			return n, nil
		}
	}
	rest, err := c.Conn.Write(p[n:])
	c.broken = err != nil
	return n + rest, err
}

// WriteParts writes several slices with nothing between them.
func (c *Conn) WriteParts(parts net.Buffers) error {
	c.writing.Lock()
	defer c.writing.Unlock()
	if c.broken {
		return net.ErrClosed
	}
	_, err := parts.WriteTo(c.Conn)
	c.broken = err != nil
	return err
}

// SetDeadline implements [net.Conn].
func (c *Conn) SetDeadline(t time.Time) error {
	return cmp.Or(c.SetWriteDeadline(t), c.SetReadDeadline(t))
}

// SetReadDeadline implements [net.Conn]. It ends the wait of [Conn.Await], so that a read can keep the time.
func (c *Conn) SetReadDeadline(t time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deadline = t
	c.unpark()
	return c.Conn.SetReadDeadline(t)
}

// Await calls resume on a new goroutine, once it is worth reading. The read may still block.
func (c *Conn) Await(resume func()) {
	switch {
	case c.fd == noSocket:
		go c.readThen(resume)
	case !c.direct && c.hasDecrypted():
		go resume()
	case !c.park(resume):
		go c.readThen(resume)
	}
}

// readThen leaves an error for the next read to meet again.
func (c *Conn) readThen(resume func()) {
	_ = c.readEarly()
	resume()
}

func (c *Conn) readEarly() error {
	if c.hasEarly {
		return nil
	}
	n, err := c.Conn.Read(c.early[:])
	c.hasEarly = n > 0
	return err
}

// hasDecrypted reports whether TLS has taken more off the socket than has been read.
func (c *Conn) hasDecrypted() bool {
	_ = c.Conn.SetReadDeadline(time.Unix(1, 0)) // a closed connection fails the read too
	err := c.readEarly()
	c.mu.Lock()
	defer c.mu.Unlock()
	_ = c.Conn.SetReadDeadline(c.deadline)
	return c.hasEarly || !errors.Is(err, os.ErrDeadlineExceeded)
}

func (c *Conn) park(resume func()) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	if !c.deadline.IsZero() || c.poller.arm(c, c.polled) != nil {
		return false
	}
	c.resume, c.polled = resume, true
	return true
}

// unpark needs the lock.
func (c *Conn) unpark() {
	if c.resume != nil {
		go c.resume()
		c.resume = nil
	}
}

// Close implements [net.Conn].
func (c *Conn) Close() error {
	c.mu.Lock()
	if c.polled {
		c.poller.forget(c)
	}
	c.polled = false
	c.mu.Unlock()
	return c.Conn.Close()
}
