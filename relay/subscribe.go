package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/types"
	"subrelay/ratelimit"
)

// Stream is [Client.Subscribe] for a transport that takes results with their cursors.
func (c *Client) Stream(ctx context.Context, name string, params json.RawMessage, open func(id string) event.Receiver) (string, error) {
	req, err := c.parse(ctx, name, params)
	if err != nil {
		return "", err
	}
	ids, _, err := c.subscribe(ctx, []*types.Request{req}, open)
	if err != nil {
		return "", err
	}
	return ids[0], nil
}

// Order is the params of one subscribe.
type Order struct {
	Type   string
	Params json.RawMessage
}

// StreamAll is [Client.Stream] for several subscriptions, all or none.
func (c *Client) StreamAll(ctx context.Context, orders []Order, open func(id string) event.Receiver) ([]string, error) {
	if err := c.relay.cfg.PerClient.Check(len(orders)); err != nil { // before any of them costs a lookup
		return nil, err
	}
	list := make([]json.RawMessage, len(orders))
	for i, o := range orders {
		list[i] = o.Params
	}
	requests, inList := make([]*types.Request, len(orders)), types.InList(ctx, list)
	for i, o := range orders {
		var err error
		if requests[i], err = c.parse(inList, o.Type, o.Params); err != nil {
			return nil, blame(i, err)
		}
	}
	ids, culprit, err := c.subscribe(ctx, requests, open)
	return ids, blame(culprit, err)
}

// blame names the entry of a list that an error is about.
func blame(index int, err error) error {
	told, ok := errors.AsType[*jsonrpc.Error](err)
	if !ok || index < 0 {
		return err
	}
	return &jsonrpc.Error{Code: told.Code, Message: fmt.Sprintf("%s (entry %d)", told.Message, index), Data: map[string]int{"index": index}}
}

// parse returns only errors that are a client's.
func (c *Client) parse(ctx context.Context, name string, params json.RawMessage) (*types.Request, error) {
	t, err := types.Pick(c.relay.types, name)
	if err != nil {
		return nil, types.Invalid(cmp.Or(c.relay.parts.Refused[name], err))
	}
	req, err := t.Parse(auth.WithCaller(ctx, auth.Caller{IP: c.ip, Identity: c.Identity()}), params)
	if err != nil {
		return nil, types.Invalid(err)
	}
	req.Type = name
	return req, nil
}

// subscribe starts all of the requests or none. If one of them is the cause of
// an error it returns its index, and else -1.
func (c *Client) subscribe(ctx context.Context, requests []*types.Request, open func(id string) event.Receiver) (ids []string, culprit int, err error) {
	// Limits come before lookups, so that a client over them costs the mirror node nothing.
	n := slotsFor(requests)
	if err := c.reserve(ctx, n); err != nil {
		return nil, -1, err
	}
	var begun []*subscription
	if culprit, err = prepare(ctx, requests); err == nil {
		begun, culprit, err = c.begin(requests)
	}
	if err != nil {
		c.unreserve(n)
		return nil, culprit, err
	}
	for _, s := range begun {
		s.receiver = open(s.id)
		ids = append(ids, s.id)
	}
	join(begun, requests)
	for i, id := range ids {
		c.relay.cfg.Log.Info("subscribe", "ip", c.ip, "type", requests[i].Type, "id", id)
	}
	return ids, -1, nil
}

func prepare(ctx context.Context, requests []*types.Request) (culprit int, err error) {
	if culprit, err := check(ctx, requests); err != nil {
		return culprit, types.Invalid(err)
	}
	for i, req := range requests {
		if req.Await != nil {
			if err := req.Await(ctx); err != nil {
				return i, err
			}
		}
	}
	return -1, nil
}

// begin turns reservations into subscriptions, unless the client has closed, may
// not have one of them, or has no room for it.
func (c *Client) begin(requests []*types.Request) (begun []*subscription, culprit int, err error) {
	r := c.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.closed {
		return nil, -1, context.Canceled
	}
	for i, req := range requests {
		if err := c.permits(req.Permit); err != nil {
			return nil, i, err
		}
	}
	for _, req := range requests {
		s := &subscription{id: types.NewID(), client: c}
		if err := s.enter(req); err != nil {
			for _, s := range begun {
				s.leave()
			}
			return nil, -1, err
		}
		begun = append(begun, s)
	}
	c.reserved -= len(requests)
	for i, req := range requests {
		s := begun[i]
		if req.Replays {
			s.caughtUp = func() { r.cfg.Limiter.Release(ratelimit.Replay, c.ip, 1) }
		}
		if r.cfg.TTL > 0 {
			s.expiry = time.AfterFunc(r.cfg.TTL, func() { s.Abort(event.TooOld) })
		}
		s.begin(req)
	}
	return begun, -1, nil
}
