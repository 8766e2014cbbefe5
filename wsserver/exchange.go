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

func (x *exchange) answer(ctx context.Context, call jsonrpc.Request) []byte {
	m, label := x.server.lookup(call.Method)
	started := time.Now()
	result, err := x.call(ctx, m, call)
	x.server.cfg.Metrics.Call(x.ip, label, time.Since(started))
	switch {
	case call.ID == nil:
		return nil
	case err != nil:
		return jsonrpc.Failure(call.ID, x.server.errorFor(err, x.ip, label))
	}
	return jsonrpc.Result(call.ID, result)
}

func (x *exchange) call(ctx context.Context, m method, call jsonrpc.Request) (result any, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("panic: %v\n%s", cause, debug.Stack())
		}
	}()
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
