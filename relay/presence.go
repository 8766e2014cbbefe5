package relay

import (
	"context"
	"maps"
	"slices"
	"sync"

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
//
// A user may open a socket on one relay and then close the last on another. So
// the question is on the bus before the new socket has its answer, and the old
// relay forgets only when its own word of leaving comes back, after the question.
type presence struct {
	user     auth.User
	clients  map[*Client]struct{}
	waiting  map[*Client]struct{} // those of them that were refused a grant for want of the bus
	expected int                  // clients that are on their way
	grants   map[target]*grant
	ask      sync.Once

	// withdrawn has the ids of grants that have ended here. A relay that has not
	// heard of that may still recall them.
	withdrawn map[string]bool
}

// Expect tells the fleet that a user is about to have a client here. A transport
// calls it before it answers a handshake, and done after [Client.Authenticate].
func (r *Relay) Expect(user auth.User) (done func()) {
	r.mu.Lock()
	p := r.users[user]
	if p == nil {
		p = &presence{
			user: user, clients: map[*Client]struct{}{}, waiting: map[*Client]struct{}{},
			grants: map[target]*grant{}, withdrawn: map[string]bool{},
		}
		r.users[user] = p
	}
	p.expected++
	r.mu.Unlock()

	if r.cfg.Bus != nil {
		p.ask.Do(func() { r.askFor(p) })
	}
	return func() { r.leave(p, func() { p.expected-- }) }
}

// leave makes a change to p under the lock, and ends p if nobody is left in it.
func (r *Relay) leave(p *presence, change func()) {
	var word string
	r.mu.Lock()
	if change(); len(p.clients)+p.expected == 0 && r.users[p.user] == p {
		delete(r.unsure, p)
		if delete(r.users, p.user); len(p.grants) > 0 {
			word = newID()
			r.leaving[word] = p
		}
	}
	r.mu.Unlock()
	if word != "" && r.broadcast(message{Left: word}) != nil {
		r.forget(word)
	}
}

func (r *Relay) forget(word string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	delete(r.leaving, word)
}

// arrive notes that an expected client has got its identity, and has it given its user's grants.
func (c *Client) arrive() {
	r := c.relay
	p := r.users[c.user]
	c.presence, p.clients[c] = p, struct{}{}
	c.takeAll(p)
}

// takeAll has the client given its user's grants. The caller holds the lock.
func (c *Client) takeAll(p *presence) {
	r := c.relay
	delete(p.waiting, c)
	if len(p.grants) > 0 {
		r.later(func(ctx context.Context) {
			for _, g := range r.grantsOf(p) {
				_, err := c.take(ctx, g) // this socket may lack a role, or room
				c.waitIfCutOff(g, err)
			}
		})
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

func (r *Relay) grantsOf(p *presence) []*grant {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(p.grants))
}

// recall tells the fleet of a user's grants.
func (r *Relay) recall(user auth.User) {
	r.mu.Lock()
	var grants []*grant
	for _, p := range append(slices.Collect(maps.Values(r.leaving)), r.users[user]) {
		if p != nil && p.user == user {
			grants = slices.AppendSeq(grants, maps.Values(p.grants))
		}
	}
	r.mu.Unlock()
	for _, g := range grants {
		if r.broadcast(message{Recalled: g}) != nil {
			r.askAgain(user) // which this relay answers too
		}
	}
}

// withdraw forgets a grant that no socket could take, or that one has ended.
func (r *Relay) withdraw(g *grant) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := r.users[g.User]; p != nil && p.grants[g.target] != nil && p.grants[g.target].ID == g.ID {
		delete(p.grants, g.target)
		if len(p.withdrawn) >= maxGrants {
			clear(p.withdrawn)
		}
		p.withdrawn[g.ID] = true
	}
}

// isNews reports whether a recalled grant's user is here without it.
func (r *Relay) isNews(g *grant) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.users[g.User]
	return p != nil && p.grants[g.target] == nil && !p.withdrawn[g.ID]
}
