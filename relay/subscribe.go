package relay

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/auth"
	"subrelay/internal/source/chain"
	"subrelay/ratelimit"
)

const (
	// checkTimeout bounds the lookups of a subscribe. What cannot be checked in
	// time passes, since a wrong refusal kills an ethers process.
	checkTimeout = 2 * time.Second
	checksAtOnce = 8

	// newContractWait is how long an unknown address is looked for. A client can
	// hear of a new contract before our mirror node shows it.
	newContractWait = 3 * time.Second
)

// Subscribe starts a subscription of the named type, and returns its id. Its
// results go to the sink that open returns, perhaps before Subscribe does.
func (c *Client) Subscribe(ctx context.Context, name string, params json.RawMessage, open func(id string) Sink) (string, error) {
	req, err := c.relay.parse(c.asCaller(ctx), name, params)
	if err != nil {
		return "", invalid(err)
	}
	ids, _, err := c.subscribe(ctx, []*request{req}, open)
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

// SubscribeAll is [Client.Subscribe] for several subscriptions, all or none.
func (c *Client) SubscribeAll(ctx context.Context, orders []Order, open func(id string) Sink) ([]string, error) {
	if err := c.relay.cfg.PerClient.Check(len(orders)); err != nil { // before any of them costs a lookup
		return nil, err
	}
	requests, caller := make([]*request, len(orders)), c.asCaller(ctx)
	for i, o := range orders {
		var err error
		if requests[i], err = c.relay.parse(caller, o.Type, o.Params); err != nil {
			return nil, blame(i, invalid(err))
		}
	}
	ids, cause, err := c.subscribe(ctx, requests, open)
	return ids, blame(cause, err)
}

func (c *Client) asCaller(ctx context.Context) context.Context {
	return auth.WithCaller(ctx, auth.Caller{IP: c.ip, Identity: c.Identity()})
}

// subscribe starts all of the requests or none. If one of them is the cause of
// an error it returns its index, and else -1.
func (c *Client) subscribe(ctx context.Context, requests []*request, open func(id string) Sink) (ids []string, cause int, err error) {
	r := c.relay
	// Limits come before lookups, so that a client over them costs the mirror node nothing.
	n := slotsFor(requests)
	if err := c.reserve(ctx, n); err != nil {
		return nil, -1, err
	}
	if cause, err = r.check(ctx, requests); err != nil {
		c.unreserve(n)
		return nil, cause, invalid(err)
	}
	if slices.ContainsFunc(requests, func(req *request) bool { return req.watched == nil }) {
		r.cfg.Chain.AwaitHead(ctx)
	}
	if ids, cause, err = c.start(requests, open); err != nil {
		c.unreserve(n)
		return nil, cause, err
	}
	for i, req := range requests {
		r.cfg.Log.Info("subscribe", "ip", c.ip, "type", req.typeName, "id", ids[i])
		if req.opens != nil {
			// Word of a change since the record was read found no stream to
			// abort. If this fails, the next review makes up for it.
			_ = r.review(req.opens.record)
		}
	}
	return ids, -1, nil
}

// check makes the lookups of the requests, and returns one that is refused. It
// awaits unknown addresses one at a time, since one that stays unknown settles it.
func (r *Relay) check(ctx context.Context, requests []*request) (int, error) {
	until := time.Now().Add(newContractWait)
	looking, cancel := context.WithDeadline(ctx, until.Add(checkTimeout))
	defer cancel()
	for looking.Err() == nil {
		i, err := r.checkOnce(ctx, requests)
		stranger, ok := errors.AsType[*chain.StrangerError](err)
		if !ok {
			return i, err
		}
		if looking.Err() == nil && !r.cfg.Chain.AwaitEmitter(looking, stranger.Address, until) {
			return i, err
		}
	}
	return -1, ctx.Err()
}

// checkOnce returns the first request that is refused for good, or else the
// first with an unknown address.
func (r *Relay) checkOnce(ctx context.Context, requests []*request) (int, error) {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	refusals := make([]error, len(requests))
	var checks errgroup.Group
	checks.SetLimit(checksAtOnce)
	for i, req := range requests {
		if req.check == nil && !req.bounds.resumes() {
			continue
		}
		checks.Go(func() error {
			if req.bounds.resumes() {
				refusals[i] = r.checkStart(ctx, req.bounds)
			}
			if refusals[i] == nil && req.check != nil {
				refusals[i] = req.check(ctx)
			}
			return nil
		})
	}
	_ = checks.Wait() // the errors are in refusals
	for i, err := range refusals {
		if _, mayPass := errors.AsType[*chain.StrangerError](err); err != nil && !mayPass {
			return i, err
		}
	}
	for i, err := range refusals {
		if err != nil {
			return i, err
		}
	}
	return -1, nil
}

// slots is what some requests take of the limits.
type slots struct{ subscriptions, replays int }

func slotsFor(requests []*request) slots {
	n := slots{subscriptions: len(requests)}
	for _, req := range requests {
		if req.bounds.resumes() {
			n.replays++
		}
	}
	return n
}

func (c *Client) reserve(ctx context.Context, n slots) error {
	r := c.relay
	r.mu.Lock()
	err := r.cfg.PerClient.Check(len(c.subscriptions) + c.reserved + n.subscriptions)
	if err == nil {
		c.reserved += n.subscriptions
	}
	r.mu.Unlock()
	if err != nil {
		return err
	}
	err = r.cfg.Limiter.Acquire(ctx, ratelimit.Subscription, c.ip, n.subscriptions)
	if err == nil && n.replays > 0 {
		if err = r.cfg.Limiter.Acquire(ctx, ratelimit.Replay, c.ip, n.replays); err != nil {
			r.cfg.Limiter.Release(ratelimit.Subscription, c.ip, n.subscriptions)
		}
	}
	if err != nil {
		r.mu.Lock()
		c.reserved -= n.subscriptions
		r.mu.Unlock()
	}
	return err
}

func (c *Client) unreserve(n slots) {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	c.reserved -= n.subscriptions
	c.relay.cfg.Limiter.Release(ratelimit.Subscription, c.ip, n.subscriptions)
	c.relay.cfg.Limiter.Release(ratelimit.Replay, c.ip, n.replays)
}

// start turns reservations into subscriptions, unless the client has closed or
// may not have one of them.
func (c *Client) start(requests []*request, open func(id string) Sink) (ids []string, cause int, err error) {
	r := c.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.closed {
		return nil, -1, context.Canceled
	}
	for i, req := range requests {
		if err := c.permits(req.permit); err != nil {
			return nil, i, err
		}
		if err := r.checkChain(req.bounds); err != nil {
			return nil, i, err
		}
	}
	c.reserved -= len(requests)
	for _, req := range requests {
		s := &subscription{id: newID(), client: c, options: req.options}
		s.sink = plainSink{open(s.id)}
		s.expireAfter(r.cfg.TTL)
		s.begin(req)
		ids = append(ids, s.id)
	}
	return ids, -1, nil
}

const idLength = 2 + 2*16

// newID returns 128 random bits. The first digit is not 0, since some clients
// keep an id as a number and would send it back shorter.
func newID() string {
	var id [16]byte
	for id[0] < 0x10 {
		_, _ = rand.Read(id[:]) // documented never to fail
	}
	return "0x" + hex.EncodeToString(id[:])
}
