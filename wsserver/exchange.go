package wsserver

import (
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/ratelimit"
)

// batchConcurrency is how many calls of one batch run at once.
const batchConcurrency = 10

// exchange is one message from a client, on its way to a reply.
type exchange struct {
	server *Server
	ip     string
	socket *socket // nil over HTTP

	identity *auth.Identity // of an HTTP request

	mu      sync.Mutex
	streams []*stream // opened by the message, and held until the reply is out
}

// run answers message. It returns nil if no reply is due.
func (x *exchange) run(ctx context.Context, message []byte) []byte {
	cfg := &x.server.cfg
	cfg.Metrics.Message()
	calls, batch := jsonrpc.Parse(message, cfg.MaxBatchSize)
	if !batch {
		return x.answer(ctx, calls[0])
	}

	started := time.Now()
	replies := make([][]byte, len(calls))
	var running errgroup.Group
	running.SetLimit(batchConcurrency)
	for i, call := range calls {
		running.Go(func() error {
			replies[i] = x.answer(ctx, call)
			return nil
		})
	}
	_ = running.Wait() // errors are in the replies
	cfg.Metrics.Call(x.ip, "batch_request", time.Since(started))
	if replies = slices.DeleteFunc(replies, func(reply []byte) bool { return reply == nil }); len(replies) == 0 {
		return nil
	}
	return jsonrpc.Array(replies)
}

// answer returns the reply to a call, if one is due. A panic ends that call alone.
func (x *exchange) answer(ctx context.Context, call jsonrpc.Request) (reply []byte) {
	m, label := x.server.lookup(call.Method)
	started := time.Now()
	defer func() {
		if cause := recover(); cause != nil {
			reply = x.reply(call, label, nil, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
		x.server.cfg.Metrics.Call(x.ip, label, time.Since(started))
	}()
	result, err := x.call(ctx, m, call)
	return x.reply(call, label, result, err)
}

func (x *exchange) reply(call jsonrpc.Request, label string, result any, err error) []byte {
	switch {
	case call.ID == nil:
		return nil
	case err != nil:
		return jsonrpc.Failure(call.ID, x.server.errorFor(err, x.ip, label))
	}
	return jsonrpc.Result(call.ID, result)
}

func (x *exchange) call(ctx context.Context, m method, call jsonrpc.Request) (any, error) {
	if err := x.server.cfg.Limiter.Allow(ctx, x.ip); err != nil {
		return nil, rateError{err}
	}
	if call.Err != nil {
		return nil, call.Err
	}
	return m(ctx, x, call)
}

// rateError marks the refusal of a call for its rate, which has a code of its own.
type rateError struct{ error }

func (e rateError) Unwrap() error { return e.error }

// errorFor returns what a client is told of err. An error that was not written
// for clients is logged instead.
func (s *Server) errorFor(err error, ip, method string) *jsonrpc.Error {
	if rpcErr, ok := errors.AsType[*jsonrpc.Error](err); ok {
		return rpcErr
	}
	if refusal, ok := errors.AsType[*ratelimit.Error](err); ok {
		s.cfg.Metrics.Refused(refusal.Limit.Name, ip, method)
		told := jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", refusal)
		if errors.As(err, &rateError{}) {
			told = jsonrpc.Errorf(jsonrpc.CodeRateLimited, "Too many requests: %v", refusal)
		}
		told.Data = map[string]any{"limit": refusal.Limit.Name, "max": refusal.Limit.Max}
		return told
	}
	if !errors.Is(err, context.Canceled) {
		s.cfg.Log.Error("call failed", "method", method, "error", err)
	}
	return jsonrpc.Errorf(jsonrpc.CodeInternal, "Internal error")
}
