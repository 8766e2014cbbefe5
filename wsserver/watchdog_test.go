package wsserver

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestPeerThatWorksThroughABacklogNeedsNoPongs(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		conn := &stalledConn{resume: make(chan struct{})}
		defer close(conn.resume)
		k := &socket{server: &Server{cfg: Config{PingInterval: time.Second}}, inFlight: make(chan struct{}, 1)}
		k.out = outbox{conn: conn, writers: &writers{}, limit: 100 * writeSize}
		k.watch.start(k)
		defer k.watch.stop()
		for range 20 {
			k.out.send(entry{frames: make([]byte, writeSize)})
		}
		severedAfter := func(d time.Duration) bool {
			time.Sleep(d)
			k.out.mu.Lock()
			defer k.out.mu.Unlock()
			return k.out.state == finished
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
