package evm

import (
	"encoding/json"
	"fmt"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/source/chain"
	"subrelay/internal/types"
)

// Heads is the type newHeads.
type Heads struct{ Chain *chain.Chain }

// Name implements [feed.Type].
func (Heads) Name() string { return "newHeads" }

// Kinds implements [feed.Type].
func (t Heads) Kinds() []*stream.Kind {
	return []*stream.Kind{
		stream.NewKind[eth.Header](blockSource[eth.Header]{headKind, t.Chain.Heads, 0}),
		stream.NewKind[fullBlock](blockSource[fullBlock]{blockKind, t.Chain.FullBlocks, headKind}),
	}
}

// Numbering implements [feed.Type].
func (Heads) Numbering() feed.Numbering { return feed.Numbering{} }

// Parse implements [feed.Type].
func (Heads) Parse(raw json.RawMessage) (feed.Filter, error) {
	f := &headFilter{}
	return f, jsonrpc.Decode(raw, f)
}

type fullBlock = eth.Block[*eth.Transaction]

type blockSource[V any] struct {
	id       stream.Set
	read     func() event.Reader
	replaces stream.Set
}

func (s blockSource[V]) ID() stream.Set     { return s.id }
func (s blockSource[V]) Read() event.Reader { return s.read() }
func (blockSource[V]) Keys(*V) match.Keys   { return match.Keys{} }
func (blockSource[V]) Order(*V) int64       { return 0 }
func (blockSource[V]) Unsent(*V) []any      { return nil }

func (s blockSource[V]) Traits() stream.Traits {
	return stream.Traits{Model: chain.Model, Replaces: s.replaces}
}

type headFilter struct {
	IncludeTransactions bool `json:"includeTransactions,omitempty"`
}

func (f *headFilter) Key() string         { return types.KeyOf(f) }
func (*headFilter) Keys() match.Keys      { return match.Keys{} }
func (*headFilter) Options() feed.Options { return feed.Options{} }

func (f *headFilter) Kinds() stream.Set {
	if f.IncludeTransactions {
		return blockKind
	}
	return headKind
}

func (f *headFilter) Form(c *match.Candidate) *match.Form {
	switch c.Value.(type) {
	case *eth.Header, *fullBlock:
		return c.AsIs()
	}
	return nil
}

// BlockHashes returns a filter whose results are the hashes of new blocks.
func BlockHashes() feed.Filter { return new(hashFilter) }

type hashFilter struct{ headFilter }

func (f *hashFilter) Key() string { return f.headFilter.Key() + " hashes" }

func (*hashFilter) Form(c *match.Candidate) *match.Form {
	return c.FormOf(fmt.Appendf(nil, `"%s"`, c.Value.(*eth.Header).Hash))
}
