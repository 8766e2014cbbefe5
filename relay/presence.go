package relay

import (
	"context"
	"maps"
	"slices"

	"subrelay/internal/auth"
	"subrelay/ratelimit"
)

// maxGrants bounds what a user's later sockets are subscribed to.
const maxGrants = 1000

// presence is a user's clients on this relay, and the grants made to the user.
//
// A grant is kept only by the relays that have a socket of its user, and so it
// ends with the last of them, even if that one's relay is killed. A relay that
// gets its first socket of a user asks the others for what they keep.
type presence struct {
	clients map[*Client]struct{}
	grants  map[target]*grant
}

// arrive notes that a client has got an identity, and has it given its user's grants.
func (c *Client) arrive() {
	r := c.relay
	p := r.users[c.user]
	if p == nil {
		p = &presence{map[*Client]struct{}{}, map[target]*grant{}}
		r.users[c.user] = p
		if user := c.user; r.cfg.Bus != nil {
			r.later(func(context.Context) { _ = r.broadcast(message{Arrived: &user}) }) // without Redis there is nobody to ask
		}
	}
	p.clients[c] = struct{}{}
	if user := c.user; len(p.grants) > 0 {
		r.later(func(ctx context.Context) {
			for _, g := range r.grantsOf(user) {
				_, _ = c.take(ctx, g) // this socket may lack a role, or room
			}
		})
	}
}

func (c *Client) depart() {
	r := c.relay
	delete(r.connections, c.id)
	if p := r.users[c.user]; p != nil {
		if delete(p.clients, c); len(p.clients) == 0 {
			delete(r.users, c.user)
		}
	}
}

// ConnectionID returns the name by which a back end can subscribe the client.
func (c *Client) ConnectionID() string {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	if c.id == "" && !c.closed {
		c.id = newID()
		c.relay.connections[c.id] = c
	}
	return c.id
}

// granteesOf keeps a grant that is news, and returns the clients that it is for.
func (r *Relay) granteesOf(g *grant) ([]*Client, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if c := r.connections[g.Connection]; c != nil {
		return []*Client{c}, nil
	}
	p := r.users[g.User]
	if p == nil {
		return nil, nil
	}
	if p.grants[g.target] == nil {
		if err := (ratelimit.Limit{Name: "the most subscriptions for one user", Max: maxGrants}).Check(len(p.grants) + 1); err != nil {
			return nil, err
		}
	}
	p.grants[g.target] = g
	return slices.Collect(maps.Keys(p.clients)), nil
}

func (r *Relay) grantsOf(user auth.User) []*grant {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := r.users[user]; p != nil {
		return slices.Collect(maps.Values(p.grants))
	}
	return nil
}

// recall tells the fleet of a user's grants.
func (r *Relay) recall(user auth.User) {
	for _, g := range r.grantsOf(user) {
		_ = r.broadcast(message{Recalled: g}) // as in arrive
	}
}

// withdraw forgets a grant that no socket could take.
func (r *Relay) withdraw(g *grant) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := r.users[g.User]; p != nil && p.grants[g.target] != nil && p.grants[g.target].ID == g.ID {
		delete(p.grants, g.target)
	}
}

// isNews reports whether a recalled grant's user is here without it.
func (r *Relay) isNews(g *grant) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.users[g.User]
	return p != nil && p.grants[g.target] == nil
}
