package wsserver

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport"
)

// batchConcurrency is how many calls of one batch run at once.
const batchConcurrency = 10

// maxBatchReply is the size of a batch's replies at which its remaining calls are refused.
const maxBatchReply = 64 << 20

// callOverhead is about what a parsed call holds beyond its text.
const callOverhead = 256

// exchange is one message from a client, on its way to a reply.
type exchange struct {
	server *Server
	ip     string
	socket *session // nil over HTTP

	identity *auth.Identity // of an HTTP request

	calls   []jsonrpc.Request
	batch   bool
	size    int         // in memory
	tab     *memory.Tab // closed once it has been answered, or will not be
	arrived time.Time
	turn    transport.Turn

	// abandoned is set if a result was left unencoded, since the client is going. The
	// rest of a batch must not be sent then, or that result would not be taken back.
	abandoned atomic.Bool

	mu          sync.Mutex
	streams     []*stream // opened by the message, and held until the reply is out
	retractions []func()  // for if the reply cannot be sent
}

// newExchange parses a message that is on a tab. It returns nil if ctx ends first.
func (s *Server) newExchange(ctx context.Context, ip string, message []byte, tab *memory.Tab) *exchange {
	s.cfg.Metrics.Message()
	x := &exchange{server: s, ip: ip, tab: tab, arrived: time.Now()}
	if !s.shared.InTurn(ctx, len(message), func() { x.calls, x.batch = jsonrpc.Parse(message, s.cfg.MaxBatchSize) }) {
		return nil
	}
	x.size = len(message) + len(x.calls)*callOverhead
	tab.Add(memory.Requests, x.size-len(message)+callOverhead)
	return x
}

// takeTurn counts the message against the rate. It does not wait for the turn.
func (x *exchange) takeTurn(ctx context.Context) {
	n := len(x.calls)
	if x.tooLong() {
		n = 1 // nothing of it runs
	}
	x.turn = x.server.shared.TakeTurn(ctx, x.ip, n, x.arrived)
}

// awaitRoom waits until the calls whose turn has come may start. If they find no
// room, they are refused.
func (x *exchange) awaitRoom(ctx context.Context) {
	if x.turn.Calls == 0 {
		return
	}
	waiting, cancel := context.WithDeadline(ctx, x.turn.At.Add(memory.MaxWait))
	defer cancel()
	if err := x.tab.Wait(waiting, memory.Replies, transport.RunningCall*min(x.turn.Calls, batchConcurrency)); err != nil {
		x.turn = transport.Turn{Refusal: err}
	}
}

func (x *exchange) tooLong() bool {
	err := x.calls[0].Err
	return err != nil && err.Code == jsonrpc.CodeBatchTooLarge
}

// run answers the message, whose turn has come. It returns the parts of the reply,
// or nil if none is due.
func (x *exchange) run(ctx context.Context) [][]byte {
	if !x.batch {
		if reply := x.answer(ctx, x.calls[0], x.turn.Refusal); reply != nil {
			return [][]byte{reply}
		}
		return nil
	}
	started := time.Now()
	var replies [][]byte
	if x.tooLong() {
		replies = x.refuseBatch()
	} else {
		replies = x.runBatch(ctx)
	}
	x.server.cfg.Metrics.Call(x.ip, "batch_request", time.Since(started))
	if replies = slices.DeleteFunc(replies, func(reply []byte) bool { return reply == nil }); len(replies) == 0 || x.abandoned.Load() {
		return nil
	}
	return jsonrpc.ArrayParts(replies)
}

// refuseBatch answers a batch that is too long, whatever the rate: sending it
// again would not help.
func (x *exchange) refuseBatch() (replies [][]byte) {
	for _, call := range x.calls {
		replies = append(replies, jsonrpc.Failure(call.ID, call.Err))
	}
	return replies
}

func (x *exchange) runBatch(ctx context.Context) [][]byte {
	replies := make([][]byte, len(x.calls))
	var size atomic.Int64
	var running errgroup.Group
	running.SetLimit(batchConcurrency)
	for i, call := range x.calls {
		switch {
		case i >= x.turn.Calls:
			replies[i] = x.answer(ctx, call, x.turn.Refusal)
		case size.Load() > x.server.maxBatchReply:
			replies[i] = x.answer(ctx, call, jsonrpc.Errorf(jsonrpc.CodeLimitReached,
				"Limit reached: response too large; a batch stops at %d MiB", x.server.maxBatchReply>>20))
		default:
			running.Go(func() error {
				replies[i] = x.answer(ctx, call, nil)
				size.Add(int64(len(replies[i])))
				return nil
			})
		}
	}
	_ = running.Wait() // errors are in the replies
	return replies
}

// answer returns the reply to a call, if one is due. It runs the call unless
// there is a refusal. A panic ends that call alone.
func (x *exchange) answer(ctx context.Context, call jsonrpc.Request, refusal error) (reply []byte) {
	m, label := x.server.lookup(call.Method)
	started := time.Now()
	ctx, done := x.tab.Call(ctx)
	defer func() {
		if cause := recover(); cause != nil {
			reply = x.reply(call, label, nil, fmt.Errorf("panic: %v\n%s", cause, debug.Stack()))
		}
		x.tab.Add(memory.Replies, len(reply))
		done()
		x.server.cfg.Metrics.Call(x.ip, label, time.Since(started))
	}()
	switch {
	case refusal != nil:
		return x.reply(call, label, nil, refusal)
	case call.Err != nil:
		return x.reply(call, label, nil, call.Err)
	case ctx.Err() != nil:
		return nil // the client has gone
	}
	result, err := m(ctx, x, call)
	if !x.server.shared.InTurn(ctx, memory.Grown(ctx), func() { reply = x.reply(call, label, result, err) }) {
		x.abandoned.Store(true)
	}
	return reply
}

func (x *exchange) reply(call jsonrpc.Request, label string, result any, err error) []byte {
	switch {
	case call.ID == nil:
		return nil
	case err != nil:
		return jsonrpc.Failure(call.ID, x.server.shared.Errors.Explain(err, x.ip, label))
	}
	return jsonrpc.Result(call.ID, result)
}
