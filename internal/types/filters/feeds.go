package filters

import (
	"context"
	"encoding/json"
	"errors"
	"time"

	"subrelay/internal/bus"
	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/types"
	"subrelay/internal/types/evm"
	"subrelay/ratelimit"
)

// checkTimeout bounds the lookup for a filter that is taken up from another relay.
const checkTimeout = 2 * time.Second

// Feeds is the [Source] of a relay. Its streams take no subscription's slot, since
// their filters have been counted.
type Feeds struct {
	*feed.Feeds
	Host    types.Host
	Limiter ratelimit.Limiter
	Memory  *memory.Ledger
}

// Registry returns the filters that f feeds, which hear from the rest of the fleet.
func (f Feeds) Registry(backend Backend) *Registry {
	r := New(f, backend, f.Memory)
	bus.On(f.Host.Bus(), "uninstalled", r.Forget)
	f.Host.Bus().OnMissed(r.Recheck)
	return r
}

func (f Feeds) parse(ctx context.Context, d Definition) (typeName string, p *feed.Params, err error) {
	if d.Blocks {
		return evm.Heads{}.Name(), &feed.Params{Filter: evm.BlockHashes()}, nil
	}
	typeName = evm.Logs{}.Name()
	if p, err = f.Parse(ctx, typeName, d.Params); err != nil {
		return "", nil, forClient(err, jsonrpc.InvalidParams("%v", err))
	}
	return typeName, p, nil
}

// forClient returns err if a transport can tell of it as it is, and else the other.
func forClient(err, other error) error {
	if _, ok := errors.AsType[*jsonrpc.Error](err); ok || memory.IsFull(err) {
		return err
	}
	return other
}

// Start looks up no address. A filter for a contract that is yet to be deployed
// is as good as any, and ethers does not say so when one is refused.
func (f Feeds) Start(ctx context.Context, d Definition, sink Sink) (Stream, event.Cursor, error) {
	var params struct{ BlockHash *json.RawMessage }
	if json.Unmarshal(d.Params, &params) == nil && params.BlockHash != nil {
		return nil, event.Cursor{}, jsonrpc.InvalidParams("blockHash goes with eth_getLogs, not with a filter")
	}
	typeName, p, err := f.parse(ctx, d)
	if err != nil {
		return nil, event.Cursor{}, err
	}
	f.Chain().AwaitHead(ctx)
	head, known := f.Chain().Head()
	if !known {
		return nil, event.Cursor{}, types.NoHead()
	}
	start := event.Cursor{Block: head.Number, Position: head.End()}
	var caughtUp func()
	if p.Bounds.Resumes() {
		if err := f.CheckStart(ctx, p.Bounds); err != nil {
			return nil, start, jsonrpc.InvalidParams("%v", err)
		}
		if err := f.Limiter.Acquire(ctx, ratelimit.Replay, d.IP, 1); err != nil {
			return nil, start, err
		}
		start = event.Cursor{Block: p.Bounds.FirstBlock()}
		caughtUp = func() { f.Limiter.Release(ratelimit.Replay, d.IP, 1) }
	}
	p.Bounds = p.Bounds.From(start)
	stream, err := f.attach(d.IP, typeName, p, sink, caughtUp)
	if err != nil && caughtUp != nil {
		caughtUp()
	}
	return stream, start, err
}

// Follow implements [Source].
func (f Feeds) Follow(ctx context.Context, d Definition, after event.Cursor, sink Sink) (Stream, error) {
	typeName, p, err := f.parse(ctx, d)
	if err != nil {
		return nil, err
	}
	head, known := f.Chain().Head()
	if !known {
		return nil, types.NoHead()
	}
	if f.outlived(after, head.Number) {
		receiver{sink}.Abort(event.NetworkReset)
		return endedStream{}, nil
	}
	p.Bounds = p.Bounds.From(after)
	return f.attach(d.IP, typeName, p, sink, nil)
}

// outlived reports whether a cursor waits for a block of the chain from before a
// reset. One that is behind the head is left for its replay to judge.
func (f Feeds) outlived(after event.Cursor, head uint64) bool {
	ctx, cancel := context.WithTimeout(context.Background(), checkTimeout)
	defer cancel()
	return after.Block > head && f.Chain().CheckAhead(ctx, after, false) != nil
}

func (f Feeds) attach(ip, typeName string, p *feed.Params, sink Sink, caughtUp func()) (_ Stream, err error) {
	p.Pauses = true
	req, s := f.Request(p), new(feedStream)
	join := req.Join
	req.Type, req.Join = typeName, func(subscriber types.Subscriber) types.Member {
		s.member = join(subscriber).(feed.Member)
		return s.member
	}
	if s.detach, err = f.Host.Attach(ip, req, receiver{sink}, caughtUp); err != nil {
		return nil, err
	}
	return s, nil
}

// Logs implements [Source].
func (f Feeds) Logs(ctx context.Context, d Definition) ([]json.RawMessage, error) {
	_, p, err := f.parse(ctx, d)
	if err != nil {
		return nil, err
	}
	logs, ok := p.Filter.(*evm.LogFilter)
	if !ok {
		return nil, jsonrpc.InvalidParams("it is no filter of logs")
	}
	var given eth.RangeParams
	_ = json.Unmarshal(d.Params, &given) // they have been parsed
	blocks, _ := given.Range()
	if p.Bounds.Resumes() {
		blocks.From = eth.BlockRef(p.Bounds.FirstBlock())
	}
	events, err := f.Chain().Logs(ctx, &logs.Filter, blocks)
	if err != nil {
		return nil, err
	}
	results, err := f.Select(ctx, p, events)
	if err != nil {
		return nil, forClient(err, jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", err))
	}
	return results, nil
}

// Acquire implements [Source].
func (f Feeds) Acquire(ctx context.Context, ip string) error {
	return f.Limiter.Acquire(ctx, ratelimit.Subscription, ip, 1)
}

// Release implements [Source].
func (f Feeds) Release(ip string) { f.Limiter.Release(ratelimit.Subscription, ip, 1) }

// Uninstalled implements [Source].
func (f Feeds) Uninstalled(id string) {
	if b := f.Host.Bus(); b.Shared() {
		_ = b.Send("uninstalled", id) // a relay that does not hear lets it expire
	}
}

// receiver implements [event.Receiver].
type receiver struct{ Sink }

func (r receiver) Receive(given []event.Result) {
	results := make([]Result, len(given))
	for i, g := range given {
		results[i] = Result{Cursor: g.Cursor, JSON: g.JSON}
		if g.Late != nil {
			results[i] = Result{Cursor: g.Late.At, JSON: g.Late.JSON, Late: true}
		}
	}
	r.Take(results)
}

func (r receiver) Abort(cause event.Cause) { r.Sink.Abort(cause.Reason(), cause.Resumable()) }
func (receiver) Cancel()                   {}

type feedStream struct {
	member feed.Member
	detach func()
}

func (s *feedStream) Close() { s.detach() }

func (s *feedStream) Progress() (event.Cursor, bool) {
	replaying, _ := s.member.Replaying() // first: once that is over, all of it has been reached
	reached, open := s.member.Reached()
	return reached, replaying && open
}

// endedStream is the stream of a filter that was aborted before it began.
type endedStream struct{}

func (endedStream) Progress() (event.Cursor, bool) { return event.Cursor{}, false }
func (endedStream) Close()                         {}
