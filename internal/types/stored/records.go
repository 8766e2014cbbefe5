package stored

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/store"
	"subrelay/internal/types"
	"subrelay/ratelimit"
)

const maxDescriptionLength = 1000

// Methods returns the JSON-RPC methods.
// Each takes its caller from its context.
func (s *Subscriptions) Methods() map[string]jsonrpc.Handler {
	return map[string]jsonrpc.Handler{
		"relay_createSubscription": s.createRecord,
		"relay_getSubscription":    s.getRecord,
		"relay_updateSubscription": s.updateRecord,
		"relay_deleteSubscription": s.deleteRecord,
		"relay_listSubscriptions":  s.listRecords,
	}
}

// settings is the part of a record that can change. Nil leaves it as it is.
type settings struct {
	description *string
	enabled     *bool
	priority    *int32
}

func (p *settings) fields() types.Fields {
	return types.Fields{"description": &p.description, "enabled": &p.enabled, "priority": &p.priority}
}

func (p settings) check() error {
	if p.description != nil && len(*p.description) > maxDescriptionLength {
		return jsonrpc.InvalidParams("description: at most %d bytes", maxDescriptionLength)
	}
	return nil
}

func (p settings) apply(record *store.Record) {
	if p.description != nil {
		record.Description = *p.description
	}
	if p.enabled != nil {
		record.Enabled = *p.enabled
	}
	if p.priority != nil {
		record.Priority = *p.priority
	}
}

func (s *Subscriptions) createRecord(ctx context.Context, raw json.RawMessage) (any, error) {
	var params settings
	var list []json.RawMessage
	var batch bool
	object := params.fields()
	object["filters"], object["batch"] = &list, &batch
	if err := jsonrpc.Unpack(raw, 1, &object); err != nil {
		return nil, err
	}
	if err := params.check(); err != nil {
		return nil, err
	}
	filters, err := s.parseFilters(ctx, list)
	if err != nil {
		return nil, types.Invalid(err)
	}
	caller := auth.CallerOf(ctx)
	record := store.Record{IP: caller.IP, Definition: store.Definition{ID: types.NewID(), Enabled: true, Batch: batch, Owner: caller.Identity.Who()}}
	params.apply(&record)
	var requests []*types.Request
	for _, f := range filters {
		record.Filters, record.Terms = append(record.Filters, list[f.index]), append(record.Terms, f.terms()...)
		requests = append(requests, s.cfg.Feeds.Request(f.Params))
	}
	slices.Sort(record.Terms)
	record.Terms = slices.Compact(record.Terms)

	if err := s.cfg.MaxSize.Check(len(types.KeyOf(record.Filters))); err != nil {
		return nil, err
	}
	if i, err := s.cfg.Host.Check(ctx, requests); err != nil {
		return nil, types.Invalid(fmt.Errorf("filters[%d]: %w", filters[i].index, err))
	}
	s.cfg.Feeds.Chain().AwaitHead(ctx)
	head, known := s.cfg.Feeds.Chain().Head()
	if !known {
		return nil, types.NoHead()
	}
	record.Cursor = event.Cursor{Block: head.Number, Position: head.End()}.String()
	err = s.cfg.Store.Create(&record)
	return record.Definition, s.storeError(err)
}

// ownRecord returns a record, unless it is another user's.
func (s *Subscriptions) ownRecord(ctx context.Context, id string) (store.Record, error) {
	if len(id) != event.IDLength {
		return store.Record{}, types.UnknownSubscription()
	}
	record, err := s.cfg.Store.Get(strings.ToLower(id))
	if err == nil && record.Owner != (auth.User{}) && record.Owner != auth.CallerOf(ctx).Identity.Who() {
		err = store.ErrNotFound
	}
	return record, s.storeError(err)
}

// namedRecord returns the record that the first param names, and decodes the others.
func (s *Subscriptions) namedRecord(ctx context.Context, params json.RawMessage, others ...any) (store.Record, error) {
	var id string
	if err := jsonrpc.Unpack(params, 1+len(others), append([]any{&id}, others...)...); err != nil {
		return store.Record{}, err
	}
	return s.ownRecord(ctx, id)
}

func (s *Subscriptions) getRecord(ctx context.Context, params json.RawMessage) (any, error) {
	record, err := s.namedRecord(ctx, params)
	return record.Definition, err
}

// fixed is a field that an update may not name.
type fixed struct{}

func (fixed) UnmarshalJSON([]byte) error {
	return errors.New("it never changes; create another subscription")
}

func (s *Subscriptions) updateRecord(ctx context.Context, raw json.RawMessage) (any, error) {
	var params settings
	object := params.fields()
	object["filters"], object["batch"] = &fixed{}, &fixed{}
	record, err := s.namedRecord(ctx, raw, &object)
	if err != nil {
		return nil, err
	}
	if err := params.check(); err != nil {
		return nil, err
	}
	if record, err = s.cfg.Store.Update(record.ID, params.apply); err != nil {
		return nil, s.storeError(err)
	}
	s.announce(revisionOf(record))
	return record.Definition, nil
}

func (s *Subscriptions) deleteRecord(ctx context.Context, params json.RawMessage) (any, error) {
	record, err := s.namedRecord(ctx, params)
	if err != nil {
		return nil, err
	}
	if err := s.cfg.Store.Delete(record.ID); err != nil {
		return nil, s.storeError(err)
	}
	s.announce(deletionOf(record.ID))
	return true, nil
}

// storeError puts an error of the store in a client's terms.
func (s *Subscriptions) storeError(err error) error {
	if full, ok := errors.AsType[*store.FullError](err); ok {
		return &ratelimit.Error{Limit: ratelimit.Limit(full.Limit)}
	}
	if newer, ok := errors.AsType[*store.FormatError](err); ok {
		return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The stored subscription cannot be read: %v", newer)
	}
	switch {
	case err == nil, memory.IsFull(err):
		return err
	case errors.Is(err, store.ErrNotFound):
		return types.UnknownSubscription()
	case errors.Is(err, store.ErrNoRoom):
		return jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: Redis is full (maxmemory), so no subscription can be stored until some are deleted")
	case errors.Is(err, store.ErrCursor):
		return jsonrpc.InvalidParams("cursor: want that of an earlier page")
	}
	s.cfg.Log.Error("the store failed", "error", err)
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The store of subscriptions is not available; try again")
}
