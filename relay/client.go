package relay

import (
	"maps"
	"slices"
	"sync"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/memory"
	"subrelay/internal/types"
)

// Client is one peer's subscriptions.
type Client struct {
	relay     *Relay
	ip        string
	peer      event.Peer
	uncounted bool // it stands for a part, whose subscription takes no slot

	unfinished sync.WaitGroup // the subscriptions whose receivers may yet be called

	// telling is held while the identity changes and while the presence is told of
	// the client, so that it hears in order. It is taken before any other lock.
	telling sync.Mutex
	id      string // once it has asked for one

	// Guarded by the relay's lock.
	subscriptions map[string]*subscription
	reserved      int  // subscribes that are under way
	closed        bool // and by telling
	login
}

// Accept is [Relay.Connect] for a transport that takes results with their cursors. Without
// a peer, no back end can subscribe the client.
func (r *Relay) Accept(ip string, peer event.Peer) *Client {
	return &Client{relay: r, ip: ip, peer: peer, subscriptions: map[string]*subscription{}}
}

func (c *Client) account() memory.Account { return c.relay.cfg.Memory.Account(c.ip) }

func (c *Client) find(id string) *subscription {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	return c.subscriptions[id]
}

// Unsubscribe ends one of the client's own subscriptions.
func (c *Client) Unsubscribe(id string) error {
	if s := c.find(id); s == nil || !s.end(ending{way: unsubscribed}) {
		return types.UnknownSubscription()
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

// Status is how far a subscription has got.
type Status struct {
	// Replaying is set until it has been given all the history that it asked for.
	Replaying bool `json:"replaying"`

	// Progress is the share of that history, by time, from 0 to 1.
	Progress float64 `json:"progress"`
}

// Status returns the status of one of the client's own subscriptions.
func (c *Client) Status(id string) (Status, error) {
	var member types.Member
	c.relay.mu.Lock()
	s := c.subscriptions[id]
	if s != nil {
		member = s.member
	}
	c.relay.mu.Unlock()
	if s == nil {
		return Status{}, types.UnknownSubscription()
	}
	status := Status{Progress: 1}
	if replayer, ok := member.(types.Replayer); ok {
		status.Replaying, status.Progress = replayer.Replaying()
	}
	return status, nil
}

// ConnectionID returns the name by which a back end can subscribe the client.
func (c *Client) ConnectionID() string {
	c.telling.Lock()
	defer c.telling.Unlock()
	if c.id == "" && !c.closed {
		c.id = types.NewID()
		c.presence().Name(hosted{c}, c.id)
	}
	return c.id
}

// Close ends the client's subscriptions, and those under way, and tells their
// sinks nothing. It returns the ids of those that were open. No sink is opened
// or called after that.
func (c *Client) Close() (ids []string) {
	c.telling.Lock()
	defer c.telling.Unlock()
	c.relay.mu.Lock()
	known := !c.closed && (c.id != "" || c.user != auth.User{})
	c.closed = true
	ids = slices.Collect(maps.Keys(c.subscriptions))
	retired := c.retire(ending{way: closed}, func(*subscription) bool { return true })
	c.become(nil, event.TokenExpired) // which stops its timer; nothing is left to abort
	c.relay.mu.Unlock()

	finish(retired)
	c.unfinished.Wait() // for those that others are starting or ending
	if known {
		c.presence().Depart(hosted{c})
	}
	return ids
}

// retire retires some of the client's subscriptions, and returns those to finish.
func (c *Client) retire(e ending, which func(*subscription) bool) (retired []*subscription) {
	for _, s := range c.subscriptions {
		if which(s) && s.retire(e) && s.member != nil {
			retired = append(retired, s)
		}
	}
	return retired
}
