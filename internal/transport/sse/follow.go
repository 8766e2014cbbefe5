// Package sse serves subscriptions as server-sent events: for a browser's EventSource
// (handler.go), and for any other protocol that uses them (follow.go).
package sse

import (
	"context"
	"errors"
	"net/http"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport"
	"subrelay/internal/transport/edge"
	"subrelay/relay"
)

const (
	// flushTimeout is how long a client has to take the rest of a stream that is cut short.
	flushTimeout = 6 * time.Second

	// endTimeout is the same for one that is complete.
	endTimeout = time.Minute

	heartbeat = ":\n\n"
)

// Dialect is how a protocol words its events. It is called under locks.
type Dialect interface {
	edge.Framer

	// Checkpoint returns the events for one, if any. Those of one that is complete are the last.
	Checkpoint(event.Checkpoint) []byte

	// Abort returns the last events of a stream that the relay has ended.
	Abort(*jsonrpc.Error) []byte
}

// Request is one subscription, for a client that has been admitted.
type Request struct {
	Caller  auth.Caller
	Order   relay.Order
	Dialect Dialect

	// Resumed is set if a stream that has nothing left is to give [ErrComplete].
	Resumed bool
}

// ErrComplete says that a stream was resumed after its end.
var ErrComplete = errors.New("the stream is complete")

// ending is why a stream ends, as the cause of its context.
type ending struct {
	abort    *jsonrpc.Error
	complete *event.Checkpoint
}

func (*ending) Error() string { return "the stream has ended" }

// stream is the [event.Receiver] of a response.
type stream struct {
	edge.Stream
	dialect Dialect
	end     context.CancelCauseFunc
}

func (s *stream) Abort(cause event.Cause) { s.abort(cause.Reason()) }

func (s *stream) abort(reason string) { s.end(&ending{abort: transport.Aborted("", reason)}) }

func (s *stream) Checkpoint(c event.Checkpoint) {
	if c.Complete {
		s.end(&ending{complete: &c})
	} else if events := s.dialect.Checkpoint(c); events != nil {
		s.Send(events, nil)
	}
}

// Follow answers a request with the events of a subscription, until either ends. The
// context is that of [transport.Shared.Begin]. It calls started once the subscribe is
// over. If it returns an error it has written nothing.
func Follow(ctx context.Context, shared *transport.Shared, w http.ResponseWriter, req Request, started func()) error {
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	s, ip := &stream{dialect: req.Dialect, end: end}, req.Caller.IP
	out := shared.Edge.NewOutbox(edge.ResponseConn(w), ip, func(limit string) {
		shared.Metrics.ClosedSlow()
		s.abort(transport.TooSlow(limit))
	})
	defer shared.Edge.Track(out, func() { s.abort(transport.ShuttingDown) })()
	defer out.Wait()
	s.Stream = out.NewStream(req.Dialect)

	client := shared.Relay.Accept(ip, nil)
	defer client.Close()
	if req.Caller.Identity != nil {
		_ = client.Authenticate(req.Caller.Identity) // a new client can become anyone
	}
	_, err := client.Stream(ctx, req.Order.Type, req.Order.Params, func(string) event.Receiver { return s })
	started()
	why, ended := errors.AsType[*ending](context.Cause(ctx))
	switch {
	case err != nil && ended:
		return why.abort
	case err != nil:
		return err
	case req.Resumed && ended && why.complete != nil && !s.Holds():
		return ErrComplete
	}

	defer shared.Connected(ip)()
	SetHeaders(w)
	w.Header().Set("Transfer-Encoding", "identity") // over HTTP/1.1 a chunk would take three system calls
	out.Send([]byte(heartbeat), nil)                // which sends the headers
	s.Release()
	keepAlive(ctx, out)
	client.Close()
	cutBy := out.Seal()
	switch why, ended := errors.AsType[*ending](context.Cause(ctx)); {
	case !ended: // the client has gone
		out.Sever()
	case cutBy != "": // which may have come after the end, and dropped some of what preceded it
		out.Finish(req.Dialect.Abort(transport.Aborted("", transport.TooSlow(cutBy))), flushTimeout, nil)
	case why.complete != nil:
		out.Finish(req.Dialect.Checkpoint(*why.complete), endTimeout, nil)
	default:
		out.Finish(req.Dialect.Abort(why.abort), flushTimeout, nil)
	}
	return nil
}

// keepAlive keeps proxies from taking a quiet stream for a dead one, until ctx ends.
func keepAlive(ctx context.Context, out *edge.Outbox) {
	ticker := time.NewTicker(event.CheckpointEvery)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			out.SendLatest([]byte(heartbeat))
		case <-ctx.Done():
			return
		}
	}
}

// SetHeaders sets those of a stream of events, which nothing may cache or hold back.
func SetHeaders(w http.ResponseWriter) {
	w.Header().Set("Content-Type", "text/event-stream; charset=utf-8")
	w.Header().Set("Cache-Control", "no-cache, no-transform")
	w.Header().Set("X-Accel-Buffering", "no")
}
