// Package stored is the subscriptions that outlive a socket: the methods that manage
// their records, and the type that opens one as a stream.
package stored

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"subrelay/internal/auth"
	"subrelay/internal/bus"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/store"
	"subrelay/internal/types"
	"subrelay/ratelimit"
)

// Config holds the settings of stored subscriptions, and the parts that they work with.
type Config struct {
	Store   *store.Store
	Feeds   *feed.Feeds
	Host    types.Host
	Log     *slog.Logger
	MaxSize ratelimit.Limit // of a record's filters, in bytes
}

// Subscriptions is the type stored.
type Subscriptions struct {
	cfg Config

	mu   sync.Mutex
	open types.Sets[string, *openStream] // by record
}

// New returns the type. Its streams are kept up to date by [Subscriptions.Run].
func New(cfg Config) *Subscriptions {
	s := &Subscriptions{cfg: cfg, open: types.Sets[string, *openStream]{}}
	bus.On(cfg.Host.Bus(), "revision", s.revise)
	return s
}

// Name implements [types.Type].
func (*Subscriptions) Name() string { return "stored" }

// Parse implements [types.Type].
func (s *Subscriptions) Parse(ctx context.Context, raw json.RawMessage) (*types.Request, error) {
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
	record, err := s.ownRecord(ctx, params.ID)
	if err != nil {
		return nil, err
	}
	if !record.Enabled {
		return nil, errors.New("the stored subscription is disabled")
	}
	filters, err := s.parseFilters(ctx, record.Filters)
	if err != nil {
		return nil, err
	}
	b, err := storedBounds(raw, cmp.Or(params.After, params.Cursor), record.Cursor)
	if err != nil {
		return nil, err
	}
	condition, err := s.cfg.Feeds.ParseWhere(ctx, raw)
	if err != nil {
		return nil, err
	}
	opened := newOpenStream(record, auth.CallerOf(ctx).IP)
	joined := &anyOf{filters: filters, batch: record.Batch}
	req := s.cfg.Feeds.Request(&feed.Params{Filter: joined, Condition: condition, Bounds: b, Rank: &opened.rank})
	s.track(req, opened)
	if record.Owner != (auth.User{}) {
		req.Permit = types.Only(record.Owner)
	}
	return req, nil
}

// storedBounds starts at the later of the client's cursor and its fromBlock. If
// it gives neither, the start is the record's cursor.
func storedBounds(raw json.RawMessage, after, created string) (*feed.Bounds, error) {
	b, err := feed.ParseRange(raw)
	if err != nil || (after == "" && b.Resumes()) {
		return b, err
	}
	var c event.Cursor
	if err := c.UnmarshalText([]byte(cmp.Or(after, created))); err != nil {
		return nil, fmt.Errorf("after: %w", err)
	}
	return b.From(c), nil
}
