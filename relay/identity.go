package relay

import (
	"cmp"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
)

// A permit says whether an identity may have a subscription. It is asked at the
// start, and again whenever the client's token is renewed or expires.
type permit func(*auth.Identity) error

func only(user auth.User) permit {
	return func(identity *auth.Identity) error {
		if identity.Who() != user {
			return unauthorized("the token has expired")
		}
		return nil
	}
}

func both(a, b permit) permit {
	return func(identity *auth.Identity) error { return cmp.Or(a(identity), b(identity)) }
}

// login is who a client is. The relay's lock guards it.
type login struct {
	identity *auth.Identity // nil once it has expired
	user     auth.User      // stays, since a client is one user for life
	expiry   *time.Timer
	presence *presence
}

// Authenticate gives the client an identity, or renews the one that it has.
func (c *Client) Authenticate(identity *auth.Identity) error {
	r := c.relay
	defer r.Expect(identity.User)()
	r.mu.Lock()
	defer r.mu.Unlock()
	if c.user != (auth.User{}) && c.user != identity.User {
		return unauthorized("the socket belongs to another user")
	}
	if c.closed {
		return nil
	}
	arrives := c.identity == nil
	c.user = identity.User
	if c.become(identity, tokenReplaced); arrives {
		c.arrive()
	}
	if !identity.Expires.IsZero() {
		c.expiry = time.AfterFunc(time.Until(identity.Expires), func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			if c.identity == identity {
				c.become(nil, tokenExpired)
			}
		})
	}
	return nil
}

// Identity returns who the client is, or nil.
func (c *Client) Identity() *auth.Identity {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	return c.identity
}

// become changes the identity, and aborts what the new one may not have.
func (c *Client) become(identity *auth.Identity, cause abortCause) {
	if c.identity = identity; c.expiry != nil {
		c.expiry.Stop()
	}
	for _, s := range c.subscriptions {
		if c.permits(s.permit) != nil {
			s.abort(cause)
		}
	}
}

func (c *Client) permits(p permit) error {
	switch {
	case c.identity == nil && c.relay.cfg.AuthRequired:
		return jsonrpc.Anonymous()
	case p != nil:
		return p(c.identity)
	}
	return nil
}
