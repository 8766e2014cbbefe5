package grants

import (
	"context"
	"maps"
	"slices"
	"sync"

	"subrelay/internal/auth"
	"subrelay/internal/types"
	"subrelay/internal/types/watch"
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
// relay forgets only when its own farewell comes back, after the question.
type presence struct {
	user     auth.User
	sockets  map[*socket]struct{}
	waiting  map[*socket]struct{} // those of them that were refused a grant for want of the bus
	expected int                  // clients that are on their way
	grants   map[watch.Target]*grant
	ask      sync.Once

	// withdrawn has the ids of grants that have ended here. A relay that has not
	// heard of that may still recall them.
	withdrawn map[string]bool
}

// Expect implements [types.Presence]. It tells the fleet.
func (gs *Grants) Expect(user auth.User) (done func()) {
	gs.mu.Lock()
	p := gs.users[user]
	if p == nil {
		p = &presence{
			user: user, sockets: map[*socket]struct{}{}, waiting: map[*socket]struct{}{},
			grants: map[watch.Target]*grant{}, withdrawn: map[string]bool{},
		}
		gs.users[user] = p
	}
	p.expected++
	gs.mu.Unlock()

	if gs.bus.Shared() {
		p.ask.Do(func() { gs.askFor(p) })
	}
	return func() { gs.leave(p, func() { p.expected-- }) }
}

// leave makes a change to p under the lock, and ends p if nobody is left in it.
func (gs *Grants) leave(p *presence, change func()) {
	var farewell string
	gs.mu.Lock()
	change()
	if len(p.sockets)+p.expected == 0 && gs.users[p.user] == p {
		delete(gs.unsure, p)
		delete(gs.users, p.user)
		if len(p.grants) > 0 {
			farewell = types.NewID()
			gs.leaving[farewell] = p
		}
	}
	gs.mu.Unlock()
	if farewell != "" && gs.bus.Send("left", farewell) != nil {
		gs.forget(farewell)
	}
}

func (gs *Grants) forget(farewell string) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	delete(gs.leaving, farewell)
}

// takeAll has the client given its user's grants. The caller holds the lock.
func (gs *Grants) takeAll(s *socket, p *presence) {
	delete(p.waiting, s)
	if len(p.grants) > 0 {
		gs.later(func(ctx context.Context) {
			for _, g := range gs.grantsOf(p) {
				_, err := gs.take(ctx, s, g) // this socket may lack a role, or room
				gs.waitIfCutOff(s, g, err)
			}
		})
	}
}

// granteesOf keeps a grant that is news, and returns the clients that it is for.
func (gs *Grants) granteesOf(g *grant) ([]*socket, error) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if s := gs.connections[g.Connection]; s != nil {
		return []*socket{s}, nil
	}
	p := gs.users[g.User]
	if p == nil {
		return nil, nil
	}
	if p.grants[g.Target] == nil {
		if err := (ratelimit.Limit{Name: "the most subscriptions for one user", Max: maxGrants}).Check(len(p.grants) + 1); err != nil {
			return nil, err
		}
	}
	p.grants[g.Target] = g
	return slices.Collect(maps.Keys(p.sockets)), nil
}

func (gs *Grants) grantsOf(p *presence) []*grant {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	return slices.Collect(maps.Values(p.grants))
}

// recall tells the fleet of a user's grants.
func (gs *Grants) recall(user auth.User) {
	gs.mu.Lock()
	var grants []*grant
	for _, p := range append(slices.Collect(maps.Values(gs.leaving)), gs.users[user]) {
		if p != nil && p.user == user {
			grants = slices.AppendSeq(grants, maps.Values(p.grants))
		}
	}
	gs.mu.Unlock()
	for _, g := range grants {
		if gs.bus.Send("recalled", g) != nil {
			gs.askAgain(user) // which this relay answers too
		}
	}
}

// withdraw forgets a grant that no socket could take, or that one has ended.
func (gs *Grants) withdraw(g *grant) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if p := gs.users[g.User]; p != nil && p.grants[g.Target] != nil && p.grants[g.Target].ID == g.ID {
		delete(p.grants, g.Target)
		if len(p.withdrawn) >= maxGrants {
			clear(p.withdrawn)
		}
		p.withdrawn[g.ID] = true
	}
}

// isNews reports whether a recalled grant's user is here without it.
func (gs *Grants) isNews(g *grant) bool {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	p := gs.users[g.User]
	return p != nil && p.grants[g.Target] == nil && !p.withdrawn[g.ID]
}
