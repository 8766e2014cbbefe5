package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/store"
	"subrelay/ratelimit"
)

const maxDescriptionLength = 1000

// Methods returns the JSON-RPC methods of stored subscriptions and of filters.
// Each takes its caller from its context.
func (r *Relay) Methods() map[string]jsonrpc.Handler {
	methods := map[string]jsonrpc.Handler{
		"relay_createSubscription": r.createRecord,
		"relay_getSubscription":    r.getRecord,
		"relay_updateSubscription": r.updateRecord,
		"relay_deleteSubscription": r.deleteRecord,
		"relay_listSubscriptions":  r.listRecords,
	}
	maps.Copy(methods, r.filters.Methods())
	return methods
}

// settings is the part of a record that can change. Nil leaves it as it is.
type settings struct {
	description *string
	enabled     *bool
	priority    *int32
}

func (s *settings) fields() fields {
	return fields{"description": &s.description, "enabled": &s.enabled, "priority": &s.priority}
}

func (s settings) check() error {
	if s.description != nil && len(*s.description) > maxDescriptionLength {
		return jsonrpc.InvalidParams("description: at most %d bytes", maxDescriptionLength)
	}
	return nil
}

func (s settings) apply(record *store.Record) {
	if s.description != nil {
		record.Description = *s.description
	}
	if s.enabled != nil {
		record.Enabled = *s.enabled
	}
	if s.priority != nil {
		record.Priority = *s.priority
	}
}

func (r *Relay) createRecord(ctx context.Context, raw json.RawMessage) (any, error) {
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
	filters, err := r.parseFilters(list)
	if err != nil {
		return nil, invalid(err)
	}
	caller := auth.CallerOf(ctx)
	record := store.Record{IP: caller.IP, Definition: store.Definition{ID: newID(), Enabled: true, Batch: batch, Owner: caller.Identity.Who()}}
	params.apply(&record)
	var requests []*request
	for _, f := range filters {
		record.Filters, record.Terms = append(record.Filters, f.raw), append(record.Terms, f.terms()...)
		requests = append(requests, f.request)
	}
	slices.Sort(record.Terms)
	record.Terms = slices.Compact(record.Terms)

	if err := r.cfg.RecordSize.Check(len(keyOf(record.Filters))); err != nil {
		return nil, err
	}
	if i, err := r.check(ctx, requests); err != nil {
		return nil, invalid(fmt.Errorf("filters[%d]: %w", filters[i].index, err))
	}
	r.cfg.Chain.AwaitHead(ctx)
	head, known := r.cfg.Chain.Head()
	if !known {
		return nil, noHead()
	}
	record.Cursor = event.Cursor{Block: head.Number, Position: head.End()}.String()
	err = r.cfg.Store.Create(&record)
	return record.Definition, r.storeError(err)
}

// ownRecord returns a record, unless it is another user's.
func (r *Relay) ownRecord(ctx context.Context, id string) (store.Record, error) {
	if len(id) != idLength {
		return store.Record{}, unknownSubscription()
	}
	record, err := r.cfg.Store.Get(strings.ToLower(id))
	if err == nil && record.Owner != (auth.User{}) && record.Owner != auth.CallerOf(ctx).Identity.Who() {
		err = store.ErrNotFound
	}
	return record, r.storeError(err)
}

// namedRecord returns the record that the first param names, and decodes the others.
func (r *Relay) namedRecord(ctx context.Context, params json.RawMessage, others ...any) (store.Record, error) {
	var id string
	if err := jsonrpc.Unpack(params, 1+len(others), append([]any{&id}, others...)...); err != nil {
		return store.Record{}, err
	}
	return r.ownRecord(ctx, id)
}

func (r *Relay) getRecord(ctx context.Context, params json.RawMessage) (any, error) {
	record, err := r.namedRecord(ctx, params)
	return record.Definition, err
}

// fixed is a field that an update may not name.
type fixed struct{}

func (fixed) UnmarshalJSON([]byte) error {
	return errors.New("it never changes; create another subscription")
}

func (r *Relay) updateRecord(ctx context.Context, raw json.RawMessage) (any, error) {
	var params settings
	object := params.fields()
	object["filters"], object["batch"] = &fixed{}, &fixed{}
	record, err := r.namedRecord(ctx, raw, &object)
	if err != nil {
		return nil, err
	}
	if err := params.check(); err != nil {
		return nil, err
	}
	if record, err = r.cfg.Store.Update(record.ID, params.apply); err != nil {
		return nil, r.storeError(err)
	}
	r.announce(revisionOf(record))
	return record.Definition, nil
}

func (r *Relay) deleteRecord(ctx context.Context, params json.RawMessage) (any, error) {
	record, err := r.namedRecord(ctx, params)
	if err != nil {
		return nil, err
	}
	if err := r.cfg.Store.Delete(record.ID); err != nil {
		return nil, r.storeError(err)
	}
	r.announce(deletionOf(record.ID))
	return true, nil
}

// storeError puts an error of the store in a client's terms.
func (r *Relay) storeError(err error) error {
	if full, ok := errors.AsType[*store.FullError](err); ok {
		return &ratelimit.Error{Limit: ratelimit.Limit(full.Limit)}
	}
	if newer, ok := errors.AsType[*store.FormatError](err); ok {
		return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The stored subscription cannot be read: %v", newer)
	}
	switch {
	case err == nil:
		return nil
	case errors.Is(err, store.ErrNotFound):
		return unknownSubscription()
	case errors.Is(err, store.ErrNoRoom):
		return jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: Redis is full (maxmemory), so no subscription can be stored until some are deleted")
	case errors.Is(err, store.ErrCursor):
		return jsonrpc.InvalidParams("cursor: want that of an earlier page")
	}
	r.cfg.Log.Error("the store failed", "error", err)
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The store of subscriptions is not available; try again")
}
