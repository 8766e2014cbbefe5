package socket

import (
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/transport"
	"subrelay/internal/transport/edge"
)

// slowConn lets a write return each time that it is resumed.
type slowConn struct {
	resume  chan struct{}
	severed atomic.Bool
}

func (c *slowConn) Write(p []byte) (int, error) {
	<-c.resume
	return len(p), nil
}

func (c *slowConn) SetDeadline(time.Time) error {
	c.severed.Store(true)
	return nil
}

func TestPeerThatWorksThroughABacklogNeedsNoPongs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const writeSize = 1 << 20 // so large that each takes a write of its own
		conn := &slowConn{resume: make(chan struct{})}
		defer close(conn.resume)
		k := &Conn{shared: &transport.Shared{PingInterval: time.Second}}
		k.Out = edge.New(edge.Config{MaxBacklog: 100 * writeSize}).NewOutbox(conn, "", nil)
		k.watch.start(k)
		defer k.watch.stop()
		for range 20 {
			k.Out.Send(make([]byte, writeSize), nil)
		}
		severedAfter := func(d time.Duration) bool {
			time.Sleep(d)
			return conn.severed.Load()
		}
		for n := range 10 {
			if severedAfter(1100 * time.Millisecond) {
				t.Fatalf("severed after %d writes, though it was reading", n)
			}
			conn.resume <- struct{}{}
		}
		if !severedAfter((maxUnanswered + 2) * time.Second) {
			t.Error("it has stopped reading, and is still open")
		}
	})
}
