package wsserver

import (
	"time"

	"github.com/gorilla/websocket"
)

// firstNotificationDelay is the pause between a subscribe's reply and its first
// notification. Given less than 100 ms, ethers 6 can crash, and ethers 5 and
// web3.js lose the event. The rest is a margin for the reply's way there.
const firstNotificationDelay = 130 * time.Millisecond

// replayBacklog is how much may be queued before a socket's replays pause, and
// so about the most that they can put in front of a live event.
const replayBacklog = 1 << 20

// stream is one subscription's way into a socket's outbox, whose lock guards
// it. It holds back what it is given until its reply is out.
type stream struct {
	socket *socket
	id     string

	released bool
	held     []entry
}

// Deliver implements [relay.Sink].
func (s *stream) Deliver(results [][]byte) { s.send(entry{id: s.id, results: results}) }

// Ready implements [relay.Sink]. A replay waits for the release, or the news that
// it is complete could overtake what is held.
func (s *stream) Ready() bool {
	out := &s.socket.out
	out.mu.Lock()
	defer out.mu.Unlock()
	return s.released && out.backlog < min(replayBacklog, out.limit/4)
}

// Abort implements [relay.Sink].
func (s *stream) Abort(reason string) {
	k := s.socket
	notice := entry{frames: appendFrame(nil, websocket.TextMessage, abortNotice(s.id, reason))}
	if k.server.cfg.CloseOnAbort {
		notice.written = func() { k.close(aborted(reason)) }
	}
	s.send(notice)
}

// Cancel implements [relay.Sink].
func (s *stream) Cancel() {
	out := &s.socket.out
	out.mu.Lock()
	defer out.mu.Unlock()
	for _, e := range s.held {
		out.backlog -= e.size()
	}
	s.held = nil
}

func (s *stream) send(e entry) {
	out := &s.socket.out
	out.mu.Lock()
	defer out.mu.Unlock()
	switch {
	case !out.admit(&e):
	case s.released:
		out.enqueue(e)
	default:
		s.held = append(s.held, e)
	}
}

// replied starts the pause after the subscribe's reply.
func (s *stream) replied() { time.AfterFunc(firstNotificationDelay, s.release) }

func (s *stream) release() {
	out := &s.socket.out
	out.mu.Lock()
	defer out.mu.Unlock()
	if out.state == open && len(s.held) > 0 {
		out.enqueue(s.held...)
	}
	s.released, s.held = true, nil
}
