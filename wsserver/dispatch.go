package wsserver

import (
	"subrelay/internal/transport/httpapi"
)

// maxInFlight is how many of a socket's messages are answered at once.
const maxInFlight = 64

// receive sends a message on its way: it takes a turn, waits for that turn and
// for a place in flight, and is answered. Each step keeps the socket's order,
// and none holds up the reader, which has pings to answer.
func (k *socket) receive(x *exchange) {
	x.socket = k
	if !k.in.enter(k.ctx, x.size) {
		k.server.cfg.Metrics.Refused("unanswered messages", k.ip, "")
		x.turn.refusal = httpapi.TooManyRequests("too many of this socket's messages are unanswered")
		k.answer(x)
		x.tab.Close()
		return
	}
	k.arriving.add(&k.calls, func() { k.schedule(x) })
}

func (k *socket) schedule(x *exchange) {
	if k.ctx.Err() == nil {
		x.takeTurn(k.ctx)
	}
	if x.turn.calls > 0 {
		k.waiting.add(&k.calls, func() { k.start(x) })
		return
	}
	defer k.settle(x)
	if k.ctx.Err() == nil {
		k.answer(x) // a refusal waits for nothing
	}
}

func (k *socket) start(x *exchange) {
	if !x.turn.await(k.ctx) {
		k.unusedTurns += x.turn.calls
		k.settle(x)
		return
	}
	k.inFlight <- struct{}{}
	x.awaitRoom(k.ctx)
	k.calls.Go(func() {
		defer func() { <-k.inFlight }()
		defer k.settle(x)
		k.answer(x)
	})
}

// settle forgets a message that has been answered, or will not be.
func (k *socket) settle(x *exchange) {
	x.tab.Close()
	k.in.leave(x.size)
}

func (k *socket) answer(x *exchange) {
	reply := x.run(k.ctx)
	sent := k.unsent.add(x.retractions)
	if reply == nil || k.ctx.Err() != nil {
		return
	}
	streams := x.streams // so that the queue does not keep the message
	k.out.SendParts(textFrame(reply), func() {
		sent()
		for _, s := range streams {
			s.replied()
		}
	})
}
