package relay

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match/where"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
)

const (
	maxFilters     = 100
	resultsInBatch = 100
)

// filter is one of a stored subscription's filters.
type filter struct {
	*request
	raw   json.RawMessage
	index int // in the list as it was given
}

// parseFilters reads a list of {type, …params}, and leaves out the repeats.
func (r *Relay) parseFilters(list []json.RawMessage) (filters []filter, err error) {
	if len(list) == 0 || len(list) > maxFilters {
		return nil, fmt.Errorf("filters: want a list of 1 to %d", maxFilters)
	}
	for i, raw := range list {
		f, err := r.parseFilter(raw)
		if err != nil {
			return nil, fmt.Errorf("filters[%d]: %w", i, err)
		}
		if f.index = i; !slices.ContainsFunc(filters, func(other filter) bool { return other.key == f.key }) {
			filters = append(filters, f)
		}
	}
	return filters, nil
}

func (r *Relay) parseFilter(raw json.RawMessage) (f filter, err error) {
	var params struct {
		Type string `json:"type"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return f, err
	}
	t, err := pick(r.eventTypes(), params.Type)
	if err != nil {
		return f, err
	}
	req, err := t.request(context.Background(), raw)
	if err != nil {
		return f, err
	}
	if req.bounds != nil {
		return f, errors.New("fromBlock, toBlock and after go with eth_subscribe, not with a filter")
	}
	req.typeName, req.key = params.Type, params.Type+" "+req.key
	return filter{request: req, raw: raw}, nil
}

func (r *Relay) parseStored(ctx context.Context, raw json.RawMessage) (*request, error) {
	var params struct {
		ID    string `json:"id"`
		After string `json:"after"`

		// Cursor is the name that a result has for After. Ignoring it would repeat events.
		Cursor string `json:"cursor"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	if params.ID == "" {
		return nil, errors.New("id is missing")
	}
	record, err := r.ownRecord(ctx, params.ID)
	if err != nil {
		return nil, err
	}
	if !record.Enabled {
		return nil, errors.New("the stored subscription is disabled")
	}
	filters, err := r.parseFilters(record.Filters)
	if err != nil {
		return nil, err
	}
	b, err := storedBounds(raw, cmp.Or(params.After, params.Cursor), record.Cursor)
	if err != nil {
		return nil, err
	}
	condition, err := parseWhere(raw)
	if err != nil {
		return nil, err
	}
	req := joinFilters(filters, condition, record.Batch)
	req.options = options{bounds: b, opens: openingOf(record, auth.CallerOf(ctx).IP)}
	if record.Owner != (auth.User{}) {
		req.permit = only(record.Owner)
	}
	return req, nil
}

// storedBounds starts at the later of the client's cursor and its fromBlock. If
// it gives neither, the start is the record's cursor.
func storedBounds(raw json.RawMessage, after, created string) (*bounds, error) {
	b, err := parseRange(raw)
	if err != nil || (after == "" && b.after != nil) {
		return b, err
	}
	var c event.Cursor
	if err := c.UnmarshalText([]byte(cmp.Or(after, created))); err != nil {
		return nil, fmt.Errorf("after: %w", err)
	}
	b.startAt(c)
	return b, nil
}

// joinFilters makes one request of many. An event is sent as the first that it matches renders
// it, if that result meets the stream's own condition.
func joinFilters(filters []filter, condition *where.Condition, batch bool) *request {
	s := &spec{queries: func() []mirror.LogQuery { return queriesOf(filters) }}
	req := &request{spec: s, key: fmt.Sprint("batch ", batch, " where ", condition.Key())}
	for _, f := range filters {
		req.key += "\n" + f.key
		req.selectors = append(req.selectors, f.selectors...)
		s.hashes = append(s.hashes, f.hashes...)
		s.kind |= f.kind
	}
	if s.kind&chain.Blocks != 0 { // a block is one event, and the fuller form has it all
		s.kind &^= chain.Heads
	}
	s.render = func(e *subject) []byte {
		for _, f := range filters {
			if data := f.render(e); data != nil {
				result := e.formOf(fmt.Appendf(nil, `{"cursor":"%s","type":"%s","data":%s}`, event.Cursor{Block: e.Block, Position: e.Position}, f.typeName, data))
				return result.meeting(condition)
			}
		}
		return nil
	}
	s.late = func(result []byte, furthest place) []byte {
		cursor := fmt.Sprintf(`"%s"`, furthest.cursor())
		_, rest, _ := bytes.Cut(result, []byte(","))
		return markLate(fmt.Appendf(nil, `{"cursor":%s,%s`, cursor, rest), cursor)
	}
	if batch {
		s.pack = func(matches []match) int { return min(len(matches), resultsInBatch) }
	}
	return req
}

// queriesOf returns a few queries that find all the logs of the filters, if there are such.
func queriesOf(filters []filter) (queries []mirror.LogQuery) {
	for _, f := range filters {
		own := f.logQueries()
		for _, q := range own { // filters that differ only in their conditions ask the same
			if !slices.ContainsFunc(queries, q.Equal) {
				queries = append(queries, q)
			}
		}
		if (f.kind == chain.Logs && len(own) == 0) || len(queries) > mirror.MaxQueries {
			return nil
		}
	}
	return queries
}
