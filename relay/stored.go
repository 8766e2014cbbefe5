package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"subrelay/internal/auth"
	"subrelay/internal/chain"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/mirror"
	"subrelay/internal/store"
)

const (
	maxFilters     = 100
	resultsInBatch = 100
)

// filter is one of a stored subscription's filters.
type filter struct {
	*spec
	typeName string
	raw      json.RawMessage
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
		if !slices.ContainsFunc(filters, func(other filter) bool { return other.key == f.key }) {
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
	req.key = params.Type + " " + req.key
	return filter{req.spec, params.Type, raw}, nil
}

func (r *Relay) parseStored(ctx context.Context, raw json.RawMessage) (*request, error) {
	var params struct {
		ID    string `json:"id"`
		After string `json:"after"`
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
	b, err := storedBounds(raw, params.After, record.Cursor)
	if err != nil {
		return nil, err
	}
	req := &request{spec: storedSpec(filters, record.Batch), options: options{bounds: b, opens: openingOf(record, auth.CallerOf(ctx))}}
	if record.Owner != (auth.User{}) {
		req.permit = only(record.Owner)
	}
	return req, nil
}

// storedBounds starts at the client's cursor, or else at its fromBlock, or else
// at the record's cursor.
func storedBounds(raw json.RawMessage, after, created string) (*bounds, error) {
	b, err := parseRange(raw)
	if err != nil || (after == "" && b.after != nil) {
		return b, err
	}
	if after == "" {
		after = created
	}
	c, err := parseCursor(after)
	if err != nil {
		return nil, fmt.Errorf("after: %w", err)
	}
	b.after, b.position = &mark{c.Block, -1}, c.Position
	return b, nil
}

func openingOf(record store.Record, caller auth.Caller) *opening {
	o := &opening{record: record.ID, user: record.Owner.String(), priority: record.Priority}
	if record.Owner == (auth.User{}) {
		o.user = caller.IP
	}
	return o
}

// storedSpec joins filters. An event is sent as the first that it matches renders it.
func storedSpec(filters []filter, batch bool) *spec {
	s := &spec{key: fmt.Sprint("batch ", batch)}
	allNarrow := true
	for _, f := range filters {
		s.key += "\n" + f.key
		s.kind |= f.kind
		s.selectors, s.queries = append(s.selectors, f.selectors...), append(s.queries, f.queries...)
		allNarrow = allNarrow && (f.kind != chain.Logs || len(f.queries) > 0)
	}
	if !allNarrow || len(s.queries) > mirror.MaxQueries {
		s.queries = nil
	}
	if s.kind&chain.Blocks != 0 { // a block is one event, and the fuller form has it all
		s.kind &^= chain.Heads
	}
	s.render = func(e *subject) []byte {
		for _, f := range filters {
			if data := f.render(e); data != nil {
				return fmt.Appendf(nil, `{"cursor":"%s","type":"%s","data":%s}`, cursor{e.Block, e.Position}, f.typeName, data)
			}
		}
		return nil
	}
	if batch {
		s.pack = func(matches []match) (arrays [][]byte) {
			for chunk := range slices.Chunk(matches, resultsInBatch) {
				arrays = append(arrays, jsonrpc.Array(oneEach(chunk)))
			}
			return arrays
		}
	}
	return s
}
