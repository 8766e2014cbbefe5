package relay

import (
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/types"
)

// login is who a client is. The relay's lock guards it.
type login struct {
	identity *auth.Identity // nil once it has expired
	user     auth.User      // stays, since a client is one user for life
	expiry   *time.Timer
}

// Expect tells the fleet that a user is about to have a client here. A transport
// calls it before it answers a handshake, and done after [Client.Authenticate].
func (r *Relay) Expect(user auth.User) (done func()) { return r.presence().Expect(user) }

// Authenticate gives the client an identity, or renews the one that it has.
func (c *Client) Authenticate(identity *auth.Identity) error {
	defer c.presence().Expect(identity.User)()
	c.telling.Lock()
	defer c.telling.Unlock()
	arrives, retired, err := c.logIn(identity)
	finish(retired)
	if arrives {
		c.presence().Arrive(hosted{c}, identity.User)
	}
	return err
}

func (c *Client) logIn(identity *auth.Identity) (arrives bool, retired []*subscription, err error) {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	if c.user != (auth.User{}) && c.user != identity.User {
		return false, nil, types.Unauthorized("the socket belongs to another user")
	}
	if c.closed {
		return false, nil, nil
	}
	arrives = c.identity == nil
	c.user = identity.User
	retired = c.become(identity, event.TokenReplaced)
	if !identity.Expires.IsZero() {
		c.expiry = time.AfterFunc(time.Until(identity.Expires), func() { c.expire(identity) })
	}
	return arrives, retired, nil
}

// expire keeps a renewal waiting until it is over. That would else find grants
// still held that are about to be aborted, and not take them again.
func (c *Client) expire(identity *auth.Identity) {
	c.telling.Lock()
	defer c.telling.Unlock()
	var retired []*subscription
	c.relay.mu.Lock()
	if c.identity == identity {
		retired = c.become(nil, event.TokenExpired)
	}
	c.relay.mu.Unlock()
	finish(retired)
}

// Identity returns who the client is, or nil.
func (c *Client) Identity() *auth.Identity {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	return c.identity
}

// become changes the identity, and retires what the new one may not have.
func (c *Client) become(identity *auth.Identity, cause event.Cause) (retired []*subscription) {
	c.identity = identity
	if c.expiry != nil {
		c.expiry.Stop()
	}
	return c.retire(ending{aborted, cause}, func(s *subscription) bool { return c.permits(s.permit) != nil })
}

func (c *Client) permits(p types.Permit) error {
	switch {
	case c.identity == nil && c.relay.cfg.AuthRequired:
		return jsonrpc.Anonymous()
	case p != nil:
		return p(c.identity)
	}
	return nil
}

func (c *Client) presence() types.Presence {
	if c.peer == nil {
		return noPresence{}
	}
	return c.relay.presence()
}

func (r *Relay) presence() types.Presence {
	if r.parts.Presence == nil {
		return noPresence{}
	}
	return r.parts.Presence
}

type noPresence struct{}

func (noPresence) Expect(auth.User) func()        { return func() {} }
func (noPresence) Arrive(types.Client, auth.User) {}
func (noPresence) Name(types.Client, string)      {}
func (noPresence) Depart(types.Client)            {}
