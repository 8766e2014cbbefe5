package wsserver

import (
	"subrelay/internal/transport/httpapi"
	"subrelay/internal/transport/socket"
)

// maxInFlight is how many of a socket's messages are answered at once.
const maxInFlight = 64

// receive sends a message on its way: it takes a turn, waits for that turn and
// for a place in flight, and is answered. Each step keeps the socket's order,
// and none holds up the reader, which has pings to answer.
func (k *session) receive(x *exchange) {
	x.socket = k
	if !k.in.enter(k.Context, x.size) {
		k.server.cfg.Metrics.Refused("unanswered messages", k.IP, "")
		x.turn.Refusal = httpapi.TooManyRequests("too many of this socket's messages are unanswered")
		k.answer(x)
		x.tab.Close()
		return
	}
	k.arriving.add(&k.calls, func() { k.schedule(x) })
}

func (k *session) schedule(x *exchange) {
	if k.Context.Err() == nil {
		x.takeTurn(k.Context)
	}
	if x.turn.Calls > 0 {
		k.waiting.add(&k.calls, func() { k.start(x) })
		return
	}
	defer k.settle(x)
	if k.Context.Err() == nil {
		k.answer(x) // a refusal waits for nothing
	}
}

func (k *session) start(x *exchange) {
	if !x.turn.Await(k.Context) {
		k.unusedTurns += x.turn.Calls
		k.settle(x)
		return
	}
	k.inFlight <- struct{}{}
	x.awaitRoom(k.Context)
	k.calls.Go(func() {
		defer func() { <-k.inFlight }()
		defer k.settle(x)
		k.answer(x)
	})
}

// settle forgets a message that has been answered, or will not be.
func (k *session) settle(x *exchange) {
	x.tab.Close()
	k.in.leave(x.size)
}

func (k *session) answer(x *exchange) {
	reply := x.run(k.Context)
	sent := k.unsent.add(x.retractions)
	if reply == nil || k.Context.Err() != nil {
		return
	}
	streams := x.streams // so that the queue does not keep the message
	k.Out.SendParts(socket.TextParts(reply), func() {
		sent()
		for _, s := range streams {
			s.replied()
		}
	})
}
