package relay

import (
	"time"

	"subrelay/internal/types"
)

// group is the subscriptions that share a key. The relay's lock guards it.
type group struct {
	types.Group
	id      string // the digest of the key
	members int
}

// enter returns the group of a request, with one more member.
func (r *Relay) enter(req *types.Request) *group {
	key := req.Type + " " + req.Key
	id := types.Digest(key)
	g := r.groups[id]
	if g == nil {
		counts := r.types[req.Type].metrics
		g = &group{Group: types.Group{Type: counts, Series: counts.Open(key)}, id: id}
		r.groups[id] = g
	}
	g.members++
	g.Type.Subscribed()
	return g
}

// leave takes a member of some age out of a group.
func (r *Relay) leave(g *group, age time.Duration) {
	g.members--
	g.Type.Unsubscribed(age)
	if g.members == 0 {
		delete(r.groups, g.id)
		g.Type.Close(g.Series)
	}
}
