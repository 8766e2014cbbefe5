package socket

import (
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

// maxUnanswered is how many pings in a row a peer may leave unanswered.
const maxUnanswered = 2

// watchdog ends a socket whose peer has gone, or that nobody uses. It runs on
// timers, and so costs no goroutine.
type watchdog struct {
	socket *Conn

	mu         sync.Mutex
	ping, idle *time.Timer
	unanswered int
	used       time.Time
	stopped    bool
}

func (w *watchdog) start(k *Conn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.socket, w.used = k, time.Now()
	if every := k.shared.PingInterval; every > 0 {
		w.ping = time.AfterFunc(every, w.checkPeer)
	}
	if ttl := k.shared.IdleTTL; ttl > 0 {
		w.idle = time.AfterFunc(ttl, w.checkUse)
	}
}

func (w *watchdog) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	for _, timer := range []*time.Timer{w.ping, w.idle} {
		if timer != nil {
			timer.Stop()
		}
	}
}

// heard notes that the peer is there.
func (w *watchdog) heard() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.unanswered = 0
}

// use notes a message, which unlike a ping or a pong is a use of the socket.
func (w *watchdog) use() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.unanswered, w.used = 0, time.Now()
}

func (w *watchdog) checkPeer() {
	w.mu.Lock()
	defer w.mu.Unlock()
	k := w.socket
	if k.Out.CatchingUp() { // it is reading, and our pings are behind megabytes in the kernel's buffers
		w.unanswered = 0
	}
	switch {
	case w.stopped:
		return
	case w.unanswered == maxUnanswered:
		k.Out.Sever()
		return
	default:
		w.unanswered++
		k.Out.SendFirst(appendFrame(nil, websocket.PingMessage, nil))
	}
	w.ping.Reset(k.shared.PingInterval)
}

func (w *watchdog) checkUse() {
	k := w.socket
	busy := k.protocol.Busy()

	w.mu.Lock()
	defer w.mu.Unlock()
	if busy {
		w.used = time.Now()
	}
	switch left := k.shared.IdleTTL - time.Since(w.used); {
	case w.stopped:
	case left > 0:
		w.idle.Reset(left)
	default:
		k.shared.Metrics.ClosedIdle()
		k.Close(idle())
	}
}
