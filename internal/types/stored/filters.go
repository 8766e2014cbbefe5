package stored

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/match/where"
	"subrelay/internal/source/mirror"
	"subrelay/internal/types"
)

const (
	maxFilters     = 100
	resultsInBatch = 100
	fewFilters     = 8
	maxIndexed     = 256 << 10

	// entrySize is the heap bytes of a filter's place in a list, with its params.
	entrySize = 170
)

// filter is one of a stored subscription's filters.
type filter struct {
	*feed.Params
	typeName string
	index    int // in the list as it was given
}

func (f filter) key() string { return f.typeName + " " + f.Key() }

// parseFilters reads a list of {type, …params}, and leaves out the repeats.
func (s *Subscriptions) parseFilters(ctx context.Context, list []json.RawMessage) (filters []filter, err error) {
	if len(list) == 0 || len(list) > maxFilters {
		return nil, fmt.Errorf("filters: want a list of 1 to %d", maxFilters)
	}
	ctx = types.InList(ctx, list)
	seen := map[string]bool{}
	for i, raw := range list {
		f, err := s.parseFilter(ctx, raw)
		if err != nil {
			return nil, fmt.Errorf("filters[%d]: %w", i, err)
		}
		if key := f.key(); !seen[key] {
			f.index, seen[key] = i, true
			filters = append(filters, f)
		}
	}
	return filters, nil
}

func (s *Subscriptions) parseFilter(ctx context.Context, raw json.RawMessage) (f filter, err error) {
	var params struct {
		Type string `json:"type"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return f, err
	}
	p, err := s.cfg.Feeds.Parse(ctx, params.Type, raw)
	if err != nil {
		return f, err
	}
	if p.IsBounded() {
		return f, errors.New("fromSequence, fromBlock, toBlock and after go with eth_subscribe, not with a filter")
	}
	return filter{Params: p, typeName: params.Type}, nil
}

// anyOf is one filter made of many. An event is sent as the first that it matches
// renders it.
type anyOf struct {
	filters []filter
	batch   bool
}

func (a *anyOf) Key() string {
	key := fmt.Sprint("batch ", a.batch)
	for _, f := range a.filters {
		key += "\n" + f.key()
	}
	return key
}

func (a *anyOf) Kinds() (kinds stream.Set) {
	for _, f := range a.filters {
		kinds |= f.Filter.Kinds()
	}
	return kinds
}

func (*anyOf) Keys() match.Keys { return match.Keys{} }

// routes returns one for each filter, of which only so many have conditions as take maxIndexed
// bytes. A stream's own condition is filed with each of a few, and else once for all.
func (a *anyOf) routes(own *where.Condition) (routes []match.Route) {
	if own != nil && len(a.filters) > fewFilters {
		all := match.Route{Keys: make([]match.Keys, len(a.filters)), Condition: own, Form: a.Form, Family: types.Digest(a.Key())}
		for i, f := range a.filters {
			all.Keys[i] = f.Filter.Keys()
		}
		return []match.Route{all}
	}
	size := 0
	for _, f := range a.filters {
		r := f.Routes()[0]
		if own != nil && size <= maxIndexed {
			inner, typeName := r.Form, f.typeName
			r.Family, r.Condition = "stored "+r.Family, where.All(r.Condition.Within("data"), own)
			r.Form = func(c *match.Candidate) *match.Form { return wrap(c, typeName, inner(c).JSON()) }
		}
		if size += r.Condition.IndexSize(); size > maxIndexed {
			r.Condition = nil
		}
		routes = append(routes, r)
	}
	return routes
}

func (a *anyOf) Form(c *match.Candidate) *match.Form {
	for _, f := range a.filters {
		if data := f.Render(c); data != nil {
			return wrap(c, f.typeName, data)
		}
	}
	return nil
}

// wrap returns the stream's result for that of a filter, if there is one.
func wrap(c *match.Candidate, typeName string, data []byte) *match.Form {
	if data == nil {
		return nil
	}
	cursor := event.Cursor{Block: c.Block, Position: c.Position}
	return c.FormOf(fmt.Appendf(nil, `{"cursor":"%s","type":"%s","data":%s}`, cursor, typeName, data))
}

func (a *anyOf) Options() feed.Options {
	o := feed.Options{Queries: a.queries, Narrow: a.narrow, Prepare: a.prepare, Late: markLate, Routes: a.routes}
	for _, f := range a.filters {
		o.Hashes = append(o.Hashes, f.Filter.Options().Hashes...)
		o.Size += entrySize + f.Size()
	}
	o.Size += eth.SizeOf(o.Hashes)
	if a.batch {
		o.Pack = feed.AtMost(resultsInBatch)
	}
	return o
}

// markLate also replaces the result's cursor, which must never move back.
func markLate(result []byte, furthest event.Cursor) []byte {
	cursor := fmt.Sprintf(`"%s"`, furthest)
	_, rest, _ := bytes.Cut(result, []byte(","))
	return feed.MarkLate(fmt.Appendf(nil, `{"cursor":%s,%s`, cursor, rest), cursor)
}

// queries returns a few that find all the logs of the filters, if there are such.
func (a *anyOf) queries() (queries []mirror.LogQuery) {
	for _, f := range a.filters {
		queriesOf := f.Filter.Options().Queries
		if queriesOf == nil {
			continue
		}
		own := queriesOf()
		for _, q := range own { // filters that differ only in their conditions ask the same
			if !slices.ContainsFunc(queries, q.Equal) {
				queries = append(queries, q)
			}
		}
		if len(own) == 0 || len(queries) > mirror.MaxQueries {
			return nil
		}
	}
	return queries
}

// narrow returns readers that find all of a kind's events for the filters, if there are such.
func (a *anyOf) narrow(kind stream.Set) (readers []stream.Narrow) {
	for _, f := range a.filters {
		if f.Filter.Kinds()&kind == 0 {
			continue
		}
		var own []stream.Narrow
		if narrow := f.Filter.Options().Narrow; narrow != nil {
			own = narrow(kind)
		}
		if readers = append(readers, own...); len(own) == 0 || len(readers) > maxFilters {
			return nil
		}
	}
	return readers
}

func (a *anyOf) prepare(ctx context.Context) error {
	for _, f := range a.filters {
		if prepare := f.Filter.Options().Prepare; prepare != nil {
			if err := prepare(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
