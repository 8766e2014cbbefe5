package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"regexp"

	"subrelay/internal/auth"
	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/store"
	"subrelay/internal/where"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

// paging is the params of a list.
type paging struct {
	Limit  int    `json:"limit"`
	Cursor string `json:"cursor"`
}

// page is a part of a list. Its cursor is null on the last.
type page struct {
	Subscriptions []store.Definition `json:"subscriptions"`
	Cursor        *string            `json:"cursor"`
}

func (r *Relay) page(index store.Index, p paging) (any, error) {
	if p.Limit < 0 || p.Limit > maxPageSize {
		return nil, jsonrpc.InvalidParams("limit: want 1 to %d", maxPageSize)
	}
	if !regexp.MustCompile(`^([0-9a-f]{16}0x[0-9a-f]{32})?$`).MatchString(p.Cursor) {
		return nil, jsonrpc.InvalidParams("cursor: want that of an earlier page")
	}
	records, next, err := r.cfg.Store.Page(index, p.Cursor, cmp.Or(p.Limit, defaultPageSize))
	result := page{Subscriptions: records}
	if next != "" {
		result.Cursor = &next
	}
	return result, r.storeError(err)
}

func (r *Relay) listRecords(ctx context.Context, raw json.RawMessage) (any, error) {
	identity := auth.CallerOf(ctx).Identity
	if identity == nil {
		return nil, jsonrpc.Anonymous()
	}
	var params paging
	if err := jsonrpc.Unpack(raw, 0, &params); err != nil {
		return nil, err
	}
	return r.page(store.OwnedBy(identity.User), params)
}

// Search returns a page of the enabled stored subscriptions that use an
// address, a topic or a condition, whoever owns them.
func (r *Relay) Search(_ context.Context, query json.RawMessage) (any, error) {
	var params struct {
		paging
		Address *eth.Address    `json:"address"`
		Topic   *eth.Hash       `json:"topic"`
		Where   json.RawMessage `json:"where"`
	}
	if err := jsonrpc.Decode(query, &params); err != nil {
		return nil, jsonrpc.InvalidParams("%v", err)
	}
	condition, err := where.Compile(params.Where)
	if err != nil {
		return nil, jsonrpc.InvalidParams("%v", err)
	}
	var terms []string
	if params.Address != nil {
		terms = append(terms, params.Address.String())
	}
	if params.Topic != nil {
		terms = append(terms, params.Topic.String())
	}
	if condition != nil {
		terms = append(terms, conditionTerm(condition.Key()))
	}
	if len(terms) != 1 {
		return nil, jsonrpc.InvalidParams("want exactly one of address, topic and where")
	}
	return r.page(store.Using(terms[0]), params.paging)
}

// terms returns what a search finds a filter by: its addresses and topics as
// they are written, and each of its conditions. They are stored, so neither
// they nor the keys of conditions may change.
func (s *spec) terms() (terms []string) {
	if s.names != nil {
		terms = s.names()
	}
	for _, key := range s.condition.Keys() {
		terms = append(terms, conditionTerm(key))
	}
	return terms
}

func conditionTerm(key string) string { return "where:" + digest(key) }

func namesOf[T fmt.Stringer](lists ...[]T) (names []string) {
	for _, list := range lists {
		for _, value := range list {
			names = append(names, value.String())
		}
	}
	return names
}
