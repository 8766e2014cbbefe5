package feed

import (
	"context"
	"encoding/json"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/match/where"
	"subrelay/internal/memory"
	"subrelay/internal/types"
)

const (
	// shortParams take too little time to parse to be worth a turn.
	shortParams = 2 << 10

	eventsInTurn = 100

	// The filters that are kept for sharing, and the bytes of each.
	sharedFilters, smallFilter = 256, 4 << 10
)

// Params is one subscription's params, parsed.
type Params struct {
	Filter    Filter
	Condition *where.Condition // which its results must meet; it may be nil
	Bounds    *Bounds          // nil is from now on
	Rank      *Rank            // nil if its replay yields to none

	// Pauses is set if even what happens now must wait until the receiver is ready.
	Pauses bool

	family    string // equal for those that differ only in their conditions and bounds
	numbering *Numbering
	start     *Start // if it has yet to be part of the bounds
}

// IsBounded reports whether the params have a start or an end.
func (p *Params) IsBounded() bool { return p.Bounds != nil || p.start != nil }

// Key is equal for params of one type that select the same results.
func (p *Params) Key() string {
	if p.Condition == nil {
		return p.Filter.Key()
	}
	return p.Filter.Key() + " where " + p.Condition.Key()
}

// Render returns the result for an event, or nil if it does not match.
func (p *Params) Render(c *match.Candidate) []byte { return p.Filter.Form(c).Meeting(p.Condition) }

// Routes returns what files the params in an index.
func (p *Params) Routes() []match.Route {
	if routes := p.Filter.Options().Routes; routes != nil {
		return routes(p.Condition)
	}
	return []match.Route{{Keys: []match.Keys{p.Filter.Keys()}, Condition: p.Condition, Form: p.Filter.Form, Family: p.family}}
}

// Size returns the heap bytes of the filter and its condition.
func (p *Params) Size() int { return filterSize + p.Filter.Options().Size + p.Condition.Size() }

// Parse reads the params of a type, for the call of ctx. It may return a [*memory.FullError].
func (f *Feeds) Parse(ctx context.Context, typeName string, raw json.RawMessage) (*Params, error) {
	t, err := types.Pick(f.types, typeName)
	if err != nil {
		return nil, err
	}
	p := &Params{numbering: &t.numbering}
	err = f.parsing(ctx, raw, p.Size, func() (err error) {
		if p.Condition, err = match.ParseWhere(raw); err != nil {
			return err
		}
		if p.Filter, err = t.parse(raw); err != nil {
			return err
		}
		p.family = types.Digest(t.name + " " + p.Filter.Key())
		f.shareFilter(p)
		if p.Bounds, err = parseBounds(raw, t.numbering); err == nil && t.numbering.Start != nil {
			p.start, err = t.numbering.Start(raw)
		}
		return err
	})
	return p, err
}

// shareFilter lets params that differ only in their conditions hold one small filter between them.
func (f *Feeds) shareFilter(p *Params) {
	if o := p.Filter.Options(); p.Condition == nil || o.Prepare != nil || o.Size > smallFilter {
		return
	}
	if known, ok, _ := f.filters.PeekOrAdd(p.family, p.Filter); ok {
		p.Filter = known
	}
}

// ParseWhere is [Feeds.Parse] for the condition alone.
func (f *Feeds) ParseWhere(ctx context.Context, raw json.RawMessage) (c *where.Condition, err error) {
	err = f.parsing(ctx, raw, func() int { return c.Size() }, func() (err error) {
		c, err = match.ParseWhere(raw)
		return err
	})
	return c, err
}

// parsing calls parse, in a turn if the params are long, and then counts what it has made.
func (f *Feeds) parsing(ctx context.Context, raw json.RawMessage, size func() int, parse func() error) (err error) {
	if types.LengthOf(ctx, raw) > shortParams {
		err = f.inTurn(ctx, parse)
	} else {
		err = parse()
	}
	if err != nil {
		return err
	}
	return memory.Parsed(ctx, size()+len(raw)) // their key is about as long as they are
}

// inTurn does a call's work once a processor is free for it.
func (f *Feeds) inTurn(ctx context.Context, work func() error) error {
	if f.cfg.Processors.Enter(ctx) != nil {
		return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The relay is busy; try again")
	}
	defer f.cfg.Processors.Leave()
	return work()
}

// Request returns what the relay needs to start a subscription. The member that it
// joins as is a [Member].
func (f *Feeds) Request(p *Params) *types.Request {
	o, routes := p.Filter.Options(), p.Routes()
	check := o.Check
	req := &types.Request{
		Key: p.Key(), Replays: p.Bounds.Resumes() || p.start != nil, Check: check, Lock: &f.mu,
		Size: groupSize + p.Size() + match.Size(routes), MemberSize: memberSize,
		Join: func(s types.Subscriber) types.Member { return f.join(s, p, routes) },
		Await: func(ctx context.Context) error {
			f.cfg.Chain.AwaitHead(ctx)
			if err := f.prepare(ctx, p); err != nil {
				return err
			}
			if o.Prepare != nil {
				routes = p.Routes() // what it has looked up may be among its keys
			}
			if f.resetSinceCheck(p.Bounds) {
				return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The network has just been reset; try again")
			}
			return nil
		},
	}
	if p.Bounds.Resumes() && p.start == nil {
		req.Check = func(ctx context.Context) error {
			if err := f.CheckStart(ctx, p.Bounds); err != nil || check == nil {
				return err
			}
			return check(ctx)
		}
	}
	return req
}

// Select returns the results that params have among some events. They count as the
// reply to the call of ctx, and against no IP's allowance of steps.
func (f *Feeds) Select(ctx context.Context, p *Params, events []*event.Event) ([]json.RawMessage, error) {
	results := []json.RawMessage{}
	for events := range slices.Chunk(events, eventsInTurn) {
		var hits []hit
		err := f.inTurn(ctx, func() (err error) {
			hits, err = f.collectAll(p.Render, events)
			return err
		})
		if err != nil {
			return nil, err
		}
		size := 0
		for _, h := range p.Bounds.trim(hits) {
			results, size = append(results, h.result), size+cap(h.result)
		}
		if err := memory.Grow(ctx, size); err != nil {
			return nil, err
		}
	}
	return results, nil
}

// chainType makes a [types.Type] of a [Type].
type chainType struct {
	feeds     *Feeds
	name      string
	parse     func(json.RawMessage) (Filter, error)
	numbering Numbering
}

func (t *chainType) Name() string { return t.name }

func (t *chainType) Parse(ctx context.Context, raw json.RawMessage) (*types.Request, error) {
	p, err := t.feeds.Parse(ctx, t.name, raw)
	if err != nil {
		return nil, err
	}
	return t.feeds.Request(p), nil
}
