package parts_test

// This file is a whole subscription type, and the example to copy for a new one.
// "gas" gives the gas that each block used:
//
//	eth_subscribe("gas", {"minPercent": 50})  →  {"blockNumber": "0x7", "gasUsed": "0x5f5e100"}
//
// A real type goes in internal/types, and gets a line in the list in parts.go. The
// tests in toy_use_test.go show what it then has without another edit.

import (
	"context"
	"encoding/json"
	"errors"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/source/chain"
	"subrelay/internal/types"
)

const (
	// gasKind is a bit that no other kind has.
	gasKind stream.Set = 128

	// gasIndex puts the event just before its block's header. No other kind may use
	// it, since a stream of several kinds keeps one event for each position.
	gasIndex = -4
)

// gas is the value of an event. Its JSON is the result.
type gas struct {
	BlockNumber eth.Quantity `json:"blockNumber"`
	Used        eth.Quantity `json:"gasUsed"`
	Limit       eth.Quantity `json:"-"` // for filters only
}

// gasSource is the [stream.Source]: where the events come from.
type gasSource struct{ chain *chain.Chain }

func (gasSource) ID() stream.Set        { return gasKind }
func (gasSource) Keys(*gas) match.Keys  { return match.Keys{} } // nothing to index by
func (gasSource) Order(*gas) int64      { return 0 }            // one a block
func (gasSource) Unsent(g *gas) []any   { return []any{&g.Limit} }
func (gasSource) Traits() stream.Traits { return stream.Traits{} }

func (s gasSource) Read() event.Reader {
	heads := s.chain.Heads()
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		batch, err := heads(ctx, after)
		var events []*event.Event // new ones, since the headers' are shared
		for _, e := range batch.Events {
			header, at := e.Value.(*eth.Header), event.Position{Time: e.Position.Time, Index: gasIndex}
			if after.Before(at) { // a cursor may lie between the event and its header
				events = append(events, &event.Event{Position: at, Block: e.Block, Value: &gas{header.Number, header.GasUsed, header.GasLimit}})
			}
		}
		batch.Events = events
		return batch, err
	}
}

// gasType is the [feed.Type]: the name, and how to read the params.
type gasType struct{ chain *chain.Chain }

func (gasType) Name() string              { return "gas" }
func (gasType) Numbering() feed.Numbering { return feed.Numbering{} } // `after` needs only a block

func (t gasType) Kinds() []*stream.Kind {
	return []*stream.Kind{stream.NewKind[gas](gasSource(t))}
}

func (gasType) Parse(params json.RawMessage) (feed.Filter, error) {
	f := &gasFilter{}
	if err := jsonrpc.Decode(params, f); err != nil {
		return nil, err
	}
	if f.MinPercent > 100 {
		return nil, errors.New("minPercent: want at most 100")
	}
	return f, nil
}

// gasFilter is the [feed.Filter]: what one set of params selects.
type gasFilter struct {
	MinPercent eth.Quantity `json:"minPercent"` // of the block's gas limit
}

func (f *gasFilter) Key() string         { return types.KeyOf(f) }
func (*gasFilter) Kinds() stream.Set     { return gasKind }
func (*gasFilter) Keys() match.Keys      { return match.Keys{} } // one that lists nothing finds all
func (*gasFilter) Options() feed.Options { return feed.Options{} }

func (f *gasFilter) Form(c *match.Candidate) *match.Form {
	g, ok := c.Value.(*gas) // in a stored subscription it sees other filters' kinds too
	if !ok || 100*g.Used < f.MinPercent*g.Limit {
		return nil
	}
	return c.AsIs()
}
