package stored

import (
	"context"
	"encoding/json"

	"subrelay/internal/auth"
	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match/where"
	"subrelay/internal/store"
	"subrelay/internal/types"
)

const (
	defaultPageSize = 100
	maxPageSize     = 1000
)

// paging is the params of a list.
type paging struct {
	limit  int
	cursor string
}

func firstPage() paging { return paging{limit: defaultPageSize} }

func (p *paging) fields() types.Fields { return types.Fields{"limit": &p.limit, "cursor": &p.cursor} }

// recordPage is a part of a list. Its cursor is null on the last.
type recordPage struct {
	Subscriptions []store.Definition `json:"subscriptions"`
	Cursor        *string            `json:"cursor"`
}

func (s *Subscriptions) page(ctx context.Context, index store.Index, p paging) (any, error) {
	if p.limit < 1 || p.limit > maxPageSize {
		return nil, jsonrpc.InvalidParams("limit: want 1 to %d", maxPageSize)
	}
	records, next, err := s.cfg.Store.Page(ctx, index, p.cursor, p.limit)
	result := recordPage{Subscriptions: records}
	if next != "" {
		result.Cursor = &next
	}
	return result, s.storeError(err)
}

func (s *Subscriptions) listRecords(ctx context.Context, raw json.RawMessage) (any, error) {
	identity := auth.CallerOf(ctx).Identity
	if identity == nil {
		return nil, jsonrpc.Anonymous()
	}
	params := firstPage()
	if err := jsonrpc.Unpack(raw, 0, new(params.fields())); err != nil {
		return nil, err
	}
	return s.page(ctx, store.OwnedBy(identity.User), params)
}

// Search returns a page of the enabled stored subscriptions that use an
// address, a topic or a condition, whoever owns them.
func (s *Subscriptions) Search(ctx context.Context, query json.RawMessage) (any, error) {
	var (
		address *eth.Address
		topic   *eth.Hash
		raw     json.RawMessage
	)
	params := firstPage()
	object := params.fields()
	object["address"], object["topic"], object["where"] = &address, &topic, &raw
	if err := jsonrpc.Decode(query, &object); err != nil {
		return nil, jsonrpc.InvalidParams("%v", err)
	}
	condition, err := where.Compile(raw)
	if err != nil {
		return nil, jsonrpc.InvalidParams("%v", err)
	}
	var terms []string
	if address != nil {
		terms = append(terms, address.String())
	}
	if topic != nil {
		terms = append(terms, topic.String())
	}
	if condition != nil {
		terms = append(terms, conditionTerm(condition.Key()))
	}
	if len(terms) != 1 {
		return nil, jsonrpc.InvalidParams("want exactly one of address, topic and where")
	}
	return s.page(ctx, store.Using(terms[0]), params)
}

// terms returns what a search finds a filter by: its addresses and topics as
// they are written, and each of its conditions. They are stored, so neither
// they nor the keys of conditions may change.
func (f filter) terms() (terms []string) {
	if names := f.Filter.Options().Names; names != nil {
		terms = names()
	}
	for i, term := range terms { // a search reads an id as its long-zero address
		var address eth.Address
		if address.UnmarshalText([]byte(term)) == nil {
			terms[i] = address.String()
		}
	}
	for _, key := range f.Condition.Keys() {
		terms = append(terms, conditionTerm(key))
	}
	return terms
}

func conditionTerm(key string) string { return "where:" + types.Digest(key) }
