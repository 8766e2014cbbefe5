package relay

import (
	"context"
	"crypto/rand"
	"encoding/hex"
	"encoding/json"
	"time"

	"subrelay/internal/chain"
	"subrelay/ratelimit"
)

// checkTimeout bounds the lookups of a subscribe. What cannot be checked in
// time passes, since a wrong refusal kills an ethers process.
const checkTimeout = 2 * time.Second

// Subscribe starts a subscription of the named type, and returns its id. Its
// results go to the sink that open returns, perhaps before Subscribe does.
func (c *Client) Subscribe(ctx context.Context, name string, params json.RawMessage, open func(id string) Sink) (string, error) {
	r := c.relay
	req, err := r.parse(ctx, name, params)
	if err != nil {
		return "", invalid(err)
	}
	// Limits come before lookups, so that a client over them costs the mirror node nothing.
	slots := slotsFor(req)
	if err := c.reserve(ctx, slots); err != nil {
		return "", err
	}
	if err := r.check(ctx, req); err != nil {
		c.unreserve(slots)
		return "", invalid(err)
	}
	r.cfg.Chain.AwaitHead(ctx)

	s := &subscription{id: newID(), client: c, started: time.Now()}
	s.sink = open(s.id)
	if !c.start(s, req) {
		c.unreserve(slots)
		return "", context.Canceled
	}
	r.cfg.Log.Info("subscribe", "ip", c.ip, "type", name, "id", s.id)
	return s.id, nil
}

func (r *Relay) check(ctx context.Context, req *request) error {
	ctx, cancel := context.WithTimeout(ctx, checkTimeout)
	defer cancel()
	if req.bounds.resumes() {
		r.cfg.Chain.AwaitHead(ctx)
		if err := r.checkStart(ctx, req.bounds); err != nil {
			return err
		}
	}
	if req.check != nil {
		return req.check(ctx)
	}
	return nil
}

// slots is what some requests take of the limits.
type slots struct{ subscriptions, replays int }

func slotsFor(requests ...*request) slots {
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

// start turns a reservation into a subscription, unless the client has closed.
func (c *Client) start(s *subscription, req *request) bool {
	r := c.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.closed {
		return false
	}
	c.reserved--
	c.subscriptions[s.id] = s
	s.bounds = req.bounds
	r.groupFor(req.spec).join(s)
	s.position()
	req.metrics.Subscribed()
	if r.cfg.TTL > 0 {
		s.expiry = time.AfterFunc(r.cfg.TTL, func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			s.abort(expired())
		})
	}
	return true
}

// position sets a subscription that has joined its group on its way: from the
// head, or through a replay.
func (s *subscription) position() {
	cfg := &s.client.relay.cfg
	s.last = cfg.Chain.Now()
	if !s.bounds.resumes() {
		return
	}
	// The head is read after the position, so all before a later block is still to come.
	now := s.last
	if head, _ := cfg.Chain.Head(); s.bounds.after.block > head.Number {
		cfg.Limiter.Release(ratelimit.Replay, s.client.ip, 1)
		return
	}
	s.last = chain.Position{}
	s.startReplay(now)
}

// newID returns 128 random bits. The first digit is not 0, since some clients
// keep an id as a number and would send it back shorter.
func newID() string {
	var id [16]byte
	for id[0] < 0x10 {
		_, _ = rand.Read(id[:]) // documented never to fail
	}
	return "0x" + hex.EncodeToString(id[:])
}
