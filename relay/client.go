package relay

import (
	"sort"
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

	// Ready reports whether the client is keeping up well enough to be given
	// more of the past. What happens now is given regardless.
	Ready() bool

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

	bounds *bounds // nil for all that happens from now on
	replay *replay // until it has caught up with its group
}

// Connect returns a client, whose limits are counted under ip.
func (r *Relay) Connect(ip string) *Client {
	return &Client{relay: r, ip: ip, subscriptions: map[string]*subscription{}}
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

// give delivers those of the matches that s is due, and returns the count of
// results. If it is due all of them and their results are given, it shares those.
func (s *subscription) give(matches []match, results [][]byte) int {
	due := matches
	if len(due) > 0 && !s.last.Before(due[0].position) {
		due = due[sort.Search(len(due), func(i int) bool { return s.last.Before(due[i].position) }):]
	}
	if s.bounds != nil {
		due = s.bounds.trim(due)
	}
	if len(due) == 0 {
		return 0
	}
	if results == nil || len(due) < len(matches) {
		results = s.group.results(due)
	}
	s.last = due[len(due)-1].position
	s.sink.Deliver(results)
	return len(results)
}

func (s *subscription) end() {
	c, g := s.client, s.group
	delete(c.subscriptions, s.id)
	if s.expiry != nil {
		s.expiry.Stop()
	}
	s.stopReplay()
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
