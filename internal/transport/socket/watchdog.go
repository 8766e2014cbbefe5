package socket

import (
	"math"
	"sync"
	"time"

	"github.com/gorilla/websocket"
)

// maxUnanswered is how many pings in a row a peer may leave unanswered.
const maxUnanswered = 2

// watchdog ends a socket whose peer has gone, or that nobody uses. It runs on
// a timer, and so costs no goroutine.
type watchdog struct {
	socket *Conn

	mu           sync.Mutex
	timer        *time.Timer
	pinged, used time.Time
	unanswered   int32
	stopped      bool
}

func (w *watchdog) start(k *Conn) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.socket, w.pinged, w.used = k, time.Now(), time.Now()
	w.timer = time.AfterFunc(w.untilDue(), w.check)
}

func (w *watchdog) stop() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.stopped = true
	w.timer.Stop()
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

func (w *watchdog) untilDue() time.Duration  { return min(w.untilPing(), w.untilIdle()) }
func (w *watchdog) untilPing() time.Duration { return left(w.socket.shared.PingInterval, w.pinged) }
func (w *watchdog) untilIdle() time.Duration { return left(w.socket.shared.IdleTTL, w.used) }

// left returns what remains of a period, of which 0 never ends.
func left(period time.Duration, since time.Time) time.Duration {
	if period == 0 {
		return math.MaxInt64
	}
	return period - time.Since(since)
}

func (w *watchdog) check() {
	k := w.socket
	w.mu.Lock()
	unused := w.untilIdle() <= 0
	w.mu.Unlock()
	busy := unused && k.protocol.Busy() // which takes the relay's lock

	w.mu.Lock()
	defer w.mu.Unlock()
	if busy {
		w.used = time.Now()
	}
	switch {
	case w.stopped:
	case unused && w.untilIdle() <= 0:
		k.shared.Metrics.ClosedIdle()
		k.Close(idle())
	case w.untilPing() <= 0 && !w.ping():
		k.Out.Sever()
	default:
		w.timer.Reset(w.untilDue())
	}
}

// ping sends one, unless too many are unanswered.
func (w *watchdog) ping() (sent bool) {
	out := w.socket.Out
	if out.CatchingUp() { // it is reading, and our pings are behind megabytes in the kernel's buffers
		w.unanswered = 0
	}
	if w.unanswered == maxUnanswered {
		return false
	}
	w.unanswered++
	w.pinged = time.Now()
	out.SendFirst(appendFrame(nil, websocket.PingMessage, nil))
	return true
}
