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

// Sink takes one subscription's results to its client. The relay calls it under
// its lock, so it must neither block nor call the relay.
type Sink interface {
	// Deliver takes the next results, encoded as JSON. They are shared with
	// other sinks, and must not be changed.
	Deliver(results [][]byte)

	// Abort says that the relay has ended the subscription.
	Abort(reason string)

	// Cancel says that the client has ended it, and wants nothing more.
	Cancel()
}

// Client is one peer's subscriptions.
type Client struct {
	relay *Relay
	ip    string

	// Guarded by the relay's lock.
	subscriptions map[string]*subscription
	reserved      int // subscribes that are under way
	closed        bool
}

type subscription struct {
	id      string
	client  *Client
	sink    Sink
	started time.Time
	expiry  *time.Timer

	group *group
	slot  int            // its place among the group's members
	last  chain.Position // it is given nothing at or before this
}

// Connect returns a client, whose limits are counted under ip.
func (r *Relay) Connect(ip string) *Client {
	return &Client{relay: r, ip: ip, subscriptions: map[string]*subscription{}}
}

// Subscribe starts a subscription of the named type, and returns its id. Its
// results go to the sink that open returns, perhaps before Subscribe does.
func (c *Client) Subscribe(ctx context.Context, name string, params json.RawMessage, open func(id string) Sink) (string, error) {
	r := c.relay
	spec, err := r.parse(name, params)
	if err != nil {
		return "", invalid(err)
	}
	// Limits come before lookups, so that a client over them costs the mirror node nothing.
	if err := c.reserve(ctx); err != nil {
		return "", err
	}
	if spec.check != nil {
		if err := spec.check(ctx); err != nil {
			c.unreserve()
			return "", invalid(err)
		}
	}
	r.cfg.Chain.AwaitHead(ctx)

	s := &subscription{id: newID(), client: c, started: time.Now()}
	s.sink = open(s.id)
	if !c.start(s, spec) {
		c.unreserve()
		return "", context.Canceled
	}
	r.cfg.Log.Info("subscribe", "ip", c.ip, "type", name, "id", s.id)
	return s.id, nil
}

func (c *Client) reserve(ctx context.Context) error {
	r := c.relay
	r.mu.Lock()
	err := r.cfg.PerClient.Check(len(c.subscriptions) + c.reserved + 1)
	if err == nil {
		c.reserved++
	}
	r.mu.Unlock()
	if err != nil {
		return err
	}
	if err = r.cfg.Limiter.Acquire(ctx, ratelimit.Subscription, c.ip, 1); err != nil {
		r.mu.Lock()
		c.reserved--
		r.mu.Unlock()
	}
	return err
}

func (c *Client) unreserve() {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	c.reserved--
	c.relay.cfg.Limiter.Release(ratelimit.Subscription, c.ip, 1)
}

// start turns a reservation into a subscription, unless the client has closed.
func (c *Client) start(s *subscription, spec *spec) bool {
	r := c.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.closed {
		return false
	}
	c.reserved--
	c.subscriptions[s.id] = s
	r.groupFor(spec).join(s)
	s.last = r.cfg.Chain.Now()
	spec.metrics.Subscribed()
	if r.cfg.TTL > 0 {
		s.expiry = time.AfterFunc(r.cfg.TTL, func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			s.abort(expired())
		})
	}
	return true
}

// Unsubscribe ends one of the client's own subscriptions.
func (c *Client) Unsubscribe(id string) error {
	c.relay.mu.Lock()
	s := c.subscriptions[id]
	if s != nil {
		s.end()
		s.sink.Cancel()
	}
	c.relay.mu.Unlock()
	if s == nil {
		return unknownSubscription()
	}
	c.relay.cfg.Log.Info("unsubscribe", "ip", c.ip, "id", id)
	return nil
}

// Subscribed reports whether the client has any subscription.
func (c *Client) Subscribed() bool {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	return len(c.subscriptions)+c.reserved > 0
}

// Close ends the client's subscriptions, and those under way, without a word to
// their sinks. It returns the ids of those that were open.
func (c *Client) Close() (ids []string) {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	c.closed = true
	for id, s := range c.subscriptions {
		s.end()
		ids = append(ids, id)
	}
	return ids
}

func (s *subscription) end() {
	c, g := s.client, s.group
	delete(c.subscriptions, s.id)
	if s.expiry != nil {
		s.expiry.Stop()
	}
	if g.leave(s); len(g.members) == 0 {
		g.lane.drop(g)
	}
	c.relay.cfg.Limiter.Release(ratelimit.Subscription, c.ip, 1)
	g.metrics.Unsubscribed(time.Since(s.started))
}

// abort ends s, if it is still open, and tells its client why.
func (s *subscription) abort(cause abortCause) {
	if s.client.subscriptions[s.id] != s {
		return
	}
	s.end()
	s.sink.Abort(cause.reason)
	s.client.relay.cfg.Metrics.Aborted(cause.label, 1)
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
