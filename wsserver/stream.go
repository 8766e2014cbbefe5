package wsserver

import (
	"time"

	"subrelay/internal/event"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/socket"
)

// firstNotificationDelay is the pause between a subscribe's reply and its first
// notification. Given less than 100 ms, ethers 6 can crash, and ethers 5 and
// web3.js lose the event. The rest is a margin for the reply's way there.
const firstNotificationDelay = 130 * time.Millisecond

// stream is one subscription's [event.Receiver]. It holds back what it is given
// until its reply is out.
type stream struct {
	edge.Stream
	id     subscriptionID
	socket *session
}

func (k *session) newStream(id string) *stream {
	s := &stream{socket: k, id: subscriptionID([]byte(id))}
	s.Stream = k.Out.NewStream(s)
	return s
}

// Size implements [edge.Framer].
func (s *stream) Size(results []event.Result) (size int) {
	for i := range results {
		size += notificationSize(results[i].JSON)
	}
	return size
}

// Frame implements [edge.Framer].
func (s *stream) Frame(dst []byte, result *event.Result) (head, body []byte, tail string) {
	return openNotification(dst, &s.id, result.JSON), result.JSON, notificationTail
}

// Abort implements [event.Receiver].
func (s *stream) Abort(cause event.Cause) {
	k, reason := s.socket, cause.Reason()
	var written func()
	if k.server.cfg.CloseOnAbort {
		written = func() { k.Close(socket.GoingAway(reason)) }
	}
	s.Send(appendAbort(nil, s.id.String(), reason), written)
}

// replied starts the pause after the subscribe's reply.
func (s *stream) replied() { time.AfterFunc(firstNotificationDelay, s.Release) }
