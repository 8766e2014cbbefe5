package feed

import (
	"context"
	"encoding/json"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/match/where"
	"subrelay/internal/types"
)

// Params is one subscription's params, parsed.
type Params struct {
	Filter    Filter
	Condition *where.Condition // which the filter applies; it may be nil
	Bounds    *Bounds          // nil is from now on
	Rank      *Rank            // nil if its replay yields to none

	// Pauses is set if even what happens now must wait until the receiver is ready.
	Pauses bool

	numbering *Numbering
}

// Key is equal for params of one type that select the same results.
func (p *Params) Key() string {
	if p.Condition == nil {
		return p.Filter.Key()
	}
	return p.Filter.Key() + " where " + p.Condition.Key()
}

// Parse reads the params of a type.
func (f *Feeds) Parse(typeName string, raw json.RawMessage) (*Params, error) {
	t, err := types.Pick(f.types, typeName)
	if err != nil {
		return nil, err
	}
	p := &Params{numbering: &t.numbering}
	if p.Condition, err = match.ParseWhere(raw); err != nil {
		return nil, err
	}
	if p.Filter, err = t.parse(raw, p.Condition); err != nil {
		return nil, err
	}
	p.Bounds, err = parseBounds(raw, t.numbering)
	return p, err
}

// Request returns what the relay needs to start a subscription. The member that it
// joins as is a [Member].
func (f *Feeds) Request(p *Params) *types.Request {
	check := p.Filter.Options().Check
	req := &types.Request{
		Key: p.Key(), Replays: p.Bounds.Resumes(), Check: check, Lock: &f.mu,
		Join: func(s types.Subscriber) types.Member { return f.join(s, p) },
		Await: func(ctx context.Context) error {
			f.cfg.Chain.AwaitHead(ctx)
			if f.resetSinceCheck(p.Bounds) {
				return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The network has just been reset; try again")
			}
			return nil
		},
	}
	if req.Replays {
		req.Check = func(ctx context.Context) error {
			if err := f.CheckStart(ctx, p.Bounds); err != nil || check == nil {
				return err
			}
			return check(ctx)
		}
	}
	return req
}

// Select returns the results that params have among some events, at no IP's cost.
func (f *Feeds) Select(p *Params, events []*event.Event) ([]json.RawMessage, error) {
	hits, err := f.collectAll(p.Filter.Render, events)
	hits = p.Bounds.trim(hits)
	results := make([]json.RawMessage, len(hits))
	for i, h := range hits {
		results[i] = h.result
	}
	return results, err
}

// chainType makes a [types.Type] of a [Type].
type chainType struct {
	feeds     *Feeds
	name      string
	parse     func(json.RawMessage, *where.Condition) (Filter, error)
	numbering Numbering
}

func (t *chainType) Name() string { return t.name }

func (t *chainType) Parse(_ context.Context, raw json.RawMessage) (*types.Request, error) {
	p, err := t.feeds.Parse(t.name, raw)
	if err != nil {
		return nil, err
	}
	return t.feeds.Request(p), nil
}
