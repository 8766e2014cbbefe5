package relay

import "subrelay/ratelimit"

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

// sink is a [Sink] that is told more: where each result is, and the cause of an abort.
type sink interface {
	deliver(matches []match, results [][]byte)
	abort(abortCause)
	Ready() bool
	Cancel()

	// pauses reports whether even what happens now must wait until it is ready.
	pauses() bool
}

// plainSink implements [sink].
type plainSink struct{ Sink }

func (s plainSink) deliver(matches []match, results [][]byte) {
	if r, ok := s.Sink.(receiverSink); ok {
		r.receive(matches, results)
	} else {
		s.Deliver(results)
	}
}

func (plainSink) pauses() bool { return false }

func (s plainSink) abort(cause abortCause) {
	if r, ok := s.Sink.(receiverSink); ok {
		r.Receiver.Abort(cause)
	} else {
		s.Abort(cause.Reason())
	}
}

// Peer is the transport's end of a client, for the subscriptions that a back end
// makes on its behalf.
type Peer interface {
	// Open returns the sink of such a subscription, under the relay's lock. The
	// sink holds its results back until it has been announced.
	Open(id string) Sink

	// Announce tells the client of the subscription.
	Announce(sink Sink, notice any)
}

// Client is one peer's subscriptions.
type Client struct {
	relay   *Relay
	ip      string
	peer    Peer
	limiter ratelimit.Limiter

	// Guarded by the relay's lock.
	subscriptions map[string]*subscription
	reserved      int // subscribes that are under way
	unsentPages   int // that its replays have read
	closed        bool
	id            string // once it has asked for one
	login
}

// Connect returns a client, whose limits are counted under ip.
func (r *Relay) Connect(ip string, peer Peer) *Client {
	return &Client{relay: r, ip: ip, peer: peer, limiter: r.cfg.Limiter, subscriptions: map[string]*subscription{}}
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
	if s.grant != nil && s.grant.Connection == "" { // or a user's grants could only pile up
		c.relay.withdraw(s.grant)
		_ = c.relay.broadcast(message{Withdrawn: s.grant}) // a relay that does not hear keeps it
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
	c.closed = true
	for id, s := range c.subscriptions {
		s.end()
		ids = append(ids, id)
	}
	c.become(nil, tokenExpired) // which stops its timer; nothing is left to abort
	delete(c.relay.connections, c.id)
	p := c.presence
	c.relay.mu.Unlock()
	if p != nil {
		c.relay.leave(p, func() {
			delete(p.clients, c)
			delete(p.waiting, c)
		})
	}
	return ids
}
