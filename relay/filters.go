package relay

import (
	"context"
	"encoding/json"
	"fmt"
	"math"

	"subrelay/internal/chain"
	"subrelay/internal/eth"
	"subrelay/internal/filters"
	"subrelay/internal/jsonrpc"
	"subrelay/ratelimit"
)

// filterSource implements [filters.Source]. Each stream is a client of its own,
// which is under no limit: its filter has been counted.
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
func (f filterSource) Start(ctx context.Context, d filters.Definition) (chain.Cursor, error) {
	req, err := f.parse(d)
	if err != nil {
		return chain.Cursor{}, err
	}
	f.relay.cfg.Chain.AwaitHead(ctx)
	head, known := f.relay.cfg.Chain.Head()
	switch {
	case !known:
		return chain.Cursor{}, noHead()
	case !req.bounds.resumes():
		return chain.Cursor{Block: head.Number, Position: head.End()}, nil
	}
	if err := f.relay.checkStart(ctx, req.bounds); err != nil {
		return chain.Cursor{}, jsonrpc.InvalidParams("%v", err)
	}
	return chain.Cursor{Block: req.bounds.after.block}, nil
}

func (f filterSource) Follow(d filters.Definition, after chain.Cursor, sink filters.Sink) (filters.Stream, error) {
	req, err := f.parse(d)
	if err != nil {
		return nil, err
	}
	if req.bounds == nil {
		req.bounds = &bounds{last: math.MaxUint64}
	}
	req.bounds.startAt(after)

	c := f.relay.Connect(d.IP, nil)
	c.limiter = unlimited{}
	s := &subscription{id: newID(), client: c, sink: filterSink{sink}, options: req.options}
	f.relay.mu.Lock()
	defer f.relay.mu.Unlock()
	s.begin(req)
	return filterStream{s}, nil
}

func (f filterSource) Logs(ctx context.Context, d filters.Definition) ([]json.RawMessage, error) {
	req, err := f.parse(d)
	if err != nil {
		return nil, err
	}
	events, err := f.relay.cfg.Chain.Logs(ctx, d.Params, req.filter)
	if err != nil {
		return nil, err
	}
	matches, err := req.collectAll(events)
	if err != nil {
		return nil, jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", err)
	}
	results := make([]json.RawMessage, len(matches))
	for i, m := range matches {
		results[i] = m.result
	}
	return results, nil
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

type unlimited struct{}

func (unlimited) Acquire(context.Context, ratelimit.Kind, string, int) error { return nil }
func (unlimited) Release(ratelimit.Kind, string, int)                        {}
func (unlimited) Allow(context.Context, string) error                        { return nil }

// filterSink implements [sink].
type filterSink struct{ filters.Sink }

func (s filterSink) deliver(matches []match, _ [][]byte) {
	results := make([]filters.Result, len(matches))
	for i, m := range matches {
		results[i] = filters.Result{Cursor: chain.Cursor{Block: m.block, Position: m.position}, JSON: m.result}
	}
	s.Take(results)
}

func (s filterSink) abort(cause abortCause) {
	_, reason := cause.words()
	s.Abort(reason, cause == mirrorDown)
}

func (filterSink) Cancel() {}

type filterStream struct{ subscription *subscription }

func (f filterStream) Close() { f.subscription.client.Close() }

func (f filterStream) Progress() (chain.Cursor, bool) {
	s, r := f.subscription, f.subscription.client.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	if s.client.subscriptions[s.id] == nil {
		return chain.Cursor{}, false
	}
	return r.cfg.Chain.CursorAt(s.reached()), s.replay != nil && !s.replay.level
}
