package wsserver

import (
	"context"

	"subrelay/internal/transport/httpapi"
	"subrelay/internal/transport/socket"
)

// maxInFlight is how many of a socket's messages are answered at once.
const maxInFlight = 64

// receive sends a message on its way: it takes a turn, waits for that turn and
// for a place in flight, and is answered. Each step keeps the socket's order,
// and none holds up the reader, which has pings to answer.
func (k *session) receive(ctx context.Context, x *exchange) {
	x.socket = k
	if !k.in.enter(ctx, x.size) {
		k.server.cfg.Metrics.Refused("unanswered messages", k.IP, "")
		x.turn.Refusal = httpapi.TooManyRequests("too many of this socket's messages are unanswered")
		k.answer(ctx, x)
		x.tab.Close()
		k.Release()
		return
	}
	k.arriving.add(&k.calls, func() { k.schedule(ctx, x) })
}

func (k *session) schedule(ctx context.Context, x *exchange) {
	if ctx.Err() == nil {
		x.takeTurn(ctx)
	}
	if x.turn.Calls > 0 {
		k.waiting.add(&k.calls, func() { k.start(ctx, x) })
		return
	}
	defer k.settle(x)
	if ctx.Err() == nil {
		k.answer(ctx, x) // a refusal waits for nothing
	}
}

func (k *session) start(ctx context.Context, x *exchange) {
	if !x.turn.Await(ctx) {
		k.unusedTurns += x.turn.Calls
		k.settle(x)
		return
	}
	k.in.takeOff()
	x.awaitRoom(ctx)
	k.calls.Go(func() {
		defer k.in.land()
		defer k.settle(x)
		k.answer(ctx, x)
	})
}

// settle forgets a message that has been answered, or will not be.
func (k *session) settle(x *exchange) {
	x.tab.Close()
	k.in.leave(x.size)
	k.Release()
}

func (k *session) answer(ctx context.Context, x *exchange) {
	reply := x.run(ctx)
	sent := k.unsent.add(x.retractions)
	if reply == nil || ctx.Err() != nil {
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
