package relay

import (
	"context"
	"encoding/json"
	"fmt"
	"math"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/types/filters"
	"subrelay/ratelimit"
)

// filterSource implements [filters.Source]. Each stream is a client of its own,
// which takes no subscription's slot: its filter has been counted.
type filterSource struct{ relay *Relay }

func (f filterSource) parse(d filters.Definition) (*request, error) {
	if !d.Blocks {
		req, err := f.relay.parse(context.Background(), "logs", d.Params)
		if err != nil {
			return nil, jsonrpc.InvalidParams("%v", err)
		}
		return req, nil
	}
	req, err := f.relay.parse(context.Background(), "newHeads", nil)
	if err != nil {
		return nil, err
	}
	req.key += " hashes"
	req.groupID = digest(req.key)
	req.render = func(e *subject) []byte { return fmt.Appendf(nil, `"%s"`, e.Value.(*eth.Header).Hash) }
	return req, nil
}

// Start looks up no address. A filter for a contract that is yet to be deployed
// is as good as any, and ethers does not say so when one is refused.
func (f filterSource) Start(ctx context.Context, d filters.Definition, sink filters.Sink) (filters.Stream, event.Cursor, error) {
	var params struct{ BlockHash *json.RawMessage }
	if json.Unmarshal(d.Params, &params) == nil && params.BlockHash != nil {
		return nil, event.Cursor{}, jsonrpc.InvalidParams("blockHash goes with eth_getLogs, not with a filter")
	}
	req, err := f.parse(d)
	if err != nil {
		return nil, event.Cursor{}, err
	}
	cfg := &f.relay.cfg
	cfg.Chain.AwaitHead(ctx)
	head, known := cfg.Chain.Head()
	if !known {
		return nil, event.Cursor{}, noHead()
	}
	start, limiter := event.Cursor{Block: head.Number, Position: head.End()}, &replaysOnly{}
	if req.bounds.resumes() {
		if err := f.relay.checkStart(ctx, req.bounds); err != nil {
			return nil, start, jsonrpc.InvalidParams("%v", err)
		}
		if err := cfg.Limiter.Acquire(ctx, ratelimit.Replay, d.IP, 1); err != nil {
			return nil, start, err
		}
		start, limiter = event.Cursor{Block: req.bounds.after.block}, &replaysOnly{cfg.Limiter}
	}
	return f.follow(req, d.IP, limiter, start, sink), start, nil
}

func (f filterSource) Follow(d filters.Definition, after event.Cursor, sink filters.Sink) (filters.Stream, error) {
	req, err := f.parse(d)
	if err != nil {
		return nil, err
	}
	head, known := f.relay.cfg.Chain.Head()
	if !known {
		return nil, noHead()
	}
	if f.relay.outlived(after, head.Number) {
		filterSink{sink}.abort(networkReset)
		return endedStream{}, nil
	}
	return f.follow(req, d.IP, &replaysOnly{}, after, sink), nil
}

func (f filterSource) follow(req *request, ip string, limiter ratelimit.Limiter, after event.Cursor, sink filters.Sink) filters.Stream {
	if req.bounds == nil {
		req.bounds = &bounds{last: math.MaxUint64}
	}
	req.bounds.startAt(after)

	c := f.relay.Connect(ip, nil)
	c.limiter = limiter
	s := &subscription{id: newID(), client: c, sink: filterSink{sink}, options: req.options}
	f.relay.mu.Lock()
	defer f.relay.mu.Unlock()
	s.begin(req)
	return filterStream{s}
}

func (f filterSource) Logs(ctx context.Context, d filters.Definition) ([]json.RawMessage, error) {
	req, err := f.parse(d)
	if err != nil {
		return nil, err
	}
	var given eth.RangeParams
	_ = json.Unmarshal(d.Params, &given) // they have been parsed
	blocks, _ := given.Range()
	if req.bounds.resumes() {
		blocks.From = eth.BlockRef(req.bounds.after.block)
	}
	events, err := f.relay.cfg.Chain.Logs(ctx, req.filter, blocks)
	if err != nil {
		return nil, err
	}
	matches, err := req.collectAll(events)
	if err != nil {
		return nil, jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", err)
	}
	if req.bounds != nil {
		matches = req.bounds.trim(matches)
	}
	results := make([]json.RawMessage, len(matches))
	for i, m := range matches {
		results[i] = m.result
	}
	return results, nil
}

func (f filterSource) BeforeUnsettled(reached event.Cursor) event.Cursor {
	return f.relay.cfg.Chain.BeforeUnsettled(reached)
}

func (f filterSource) Acquire(ctx context.Context, ip string) error {
	return f.relay.cfg.Limiter.Acquire(ctx, ratelimit.Subscription, ip, 1)
}

func (f filterSource) Release(ip string) { f.relay.cfg.Limiter.Release(ratelimit.Subscription, ip, 1) }

func (f filterSource) Uninstalled(id string) {
	if f.relay.cfg.Bus != nil {
		_ = f.relay.broadcast(message{Uninstalled: id}) // a relay that does not hear lets it expire
	}
}

// replaysOnly gives back the slot of a filter's first replay, if it has a limiter.
type replaysOnly struct{ ratelimit.Limiter }

func (l *replaysOnly) Release(kind ratelimit.Kind, ip string, n int) {
	if l.Limiter != nil && kind == ratelimit.Replay {
		l.Limiter.Release(kind, ip, n)
		l.Limiter = nil
	}
}

// filterSink implements [sink].
type filterSink struct{ filters.Sink }

func (s filterSink) deliver(matches []match, _ [][]byte) {
	results := make([]filters.Result, len(matches))
	for i, m := range matches {
		results[i] = filters.Result{Cursor: m.cursor(), JSON: m.result, Late: m.late}
	}
	s.Take(results)
}

func (s filterSink) abort(cause abortCause) {
	reason := cause.Reason()
	s.Abort(reason, cause == mirrorDown || cause == headStale)
}

func (filterSink) Cancel() {}

func (s filterSink) pauses() bool { return !s.Ready() }

type filterStream struct{ subscription *subscription }

func (f filterStream) Close() { f.subscription.client.Close() }

func (f filterStream) Progress() (event.Cursor, bool) {
	s, r := f.subscription, f.subscription.client.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.client.subscriptions[s.id] == nil {
		return event.Cursor{}, false
	}
	return r.cfg.Chain.CursorAt(s.reached()), s.replay != nil && !s.replay.level
}
