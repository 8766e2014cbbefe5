package evm

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/types"
)

// Logs is the type logs.
type Logs struct {
	Chain             *chain.Chain
	ValidateAddresses bool
}

// Name implements [feed.Type].
func (Logs) Name() string { return "logs" }

// Kinds implements [feed.Type].
func (t Logs) Kinds() []*stream.Kind {
	return []*stream.Kind{stream.NewKind[eth.Log](logSource{t.Chain})}
}

// Numbering implements [feed.Type].
func (Logs) Numbering() feed.Numbering {
	return feed.Numbering{
		Field:  "logIndex",
		Order:  func(n eth.Quantity) int64 { return int64(n) },
		Number: func(order int64) eth.Quantity { return eth.Quantity(order) },
	}
}

// Parse implements [feed.Type]. The filter is a [*LogFilter].
func (t Logs) Parse(raw json.RawMessage) (feed.Filter, error) {
	var params struct {
		eth.FilterParams
		Event json.RawMessage `json:"event"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	filter, err := params.Filter()
	if err != nil {
		return nil, err
	}
	events, err := parseDecoding(params.Event)
	if err != nil {
		return nil, err
	}
	if err := events.restrict(&filter); err != nil {
		return nil, err
	}

	f := &LogFilter{Filter: filter, events: events}
	if len(f.Addresses) == 1 {
		f.Addresses = append(f.only[:0], f.Addresses...)
	}
	if t.ValidateAddresses && len(filter.Addresses) > 0 {
		f.validator = t.Chain
	}
	return f, nil
}

type logSource struct{ chain *chain.Chain }

func (logSource) ID() stream.Set            { return logKind }
func (s logSource) Read() event.Reader      { return s.chain.Query(mirror.LogQuery{}) }
func (logSource) Order(log *eth.Log) int64  { return int64(log.LogIndex) }
func (logSource) Unsent(log *eth.Log) []any { return []any{&log.LongZero} }

// Keys returns a log's address, and then its topics.
func (logSource) Keys(log *eth.Log) match.Keys {
	keys := match.Keys{match.Addresses(log.Address, log.LongZero)}
	for i := range min(len(log.Topics), eth.MaxTopics) {
		keys[1+i] = log.Topics[i : i+1]
	}
	return keys
}

func (s logSource) Traits() stream.Traits {
	return stream.Traits{Query: s.chain.Query, Reread: s.chain.RereadLogs, Lend: s.chain.UseRecentLogs}
}

// LogFilter selects logs, and may decode them.
type LogFilter struct {
	eth.Filter
	only      [1]eth.Address // the array of most filters' addresses, which is then at hand
	events    decoding
	validator *chain.Chain // nil if the addresses are not checked
}

// Key implements [feed.Filter].
func (f *LogFilter) Key() string { return types.KeyOf(f.Filter) + f.events.key() }

// Kinds implements [feed.Filter].
func (*LogFilter) Kinds() stream.Set { return logKind }

// Keys implements [feed.Filter].
func (f *LogFilter) Keys() match.Keys {
	keys := match.Keys{match.Addresses(f.Addresses...)}
	copy(keys[1:], f.Topics)
	return keys
}

// Form implements [feed.Filter].
func (f *LogFilter) Form(c *match.Candidate) *match.Form {
	if log, ok := c.Value.(*eth.Log); ok && f.Match(log) {
		return f.events.form(c, log)
	}
	return nil
}

// Options implements [feed.Filter].
func (f *LogFilter) Options() feed.Options {
	o := feed.Options{
		Size:    eth.SizeOf(f.Addresses) + eth.SizeOf(f.Topics...) + f.events.size(),
		Queries: func() []mirror.LogQuery { return mirror.QueriesFor(&f.Filter) },
		Names:   func() []string { return append(namesOf(f.Addresses), namesOf(f.Topics...)...) },
	}
	if f.validator != nil {
		o.Check = f.check
	}
	return o
}

func (f *LogFilter) check(ctx context.Context) error {
	err := f.validator.CheckEmitters(ctx, f.Addresses)
	if stranger, ok := errors.AsType[*chain.StrangerError](err); ok {
		return &types.NotYetError{Err: err, Await: func(ctx context.Context, until time.Time) bool {
			return f.validator.AwaitEmitter(ctx, stranger.Address, until)
		}}
	}
	return err
}

func namesOf[T fmt.Stringer](lists ...[]T) (names []string) {
	for _, list := range lists {
		for _, value := range list {
			names = append(names, value.String())
		}
	}
	return names
}
