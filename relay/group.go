package relay

import (
	"subrelay/internal/memory"
	"subrelay/internal/types"
)

// What the relay and a transport keep, in heap bytes, beside what a request states. The
// tests of package parts compare the sum with the heap.
const (
	groupSize        = 400
	subscriptionSize = 600 // of which the transport has about 150
)

// group is the subscriptions that share a key. The relay's lock guards it.
type group struct {
	types.Group
	id      string // the digest of the key
	members int
	share   memory.Share
}

// enter puts s in the group of its request, if the memory limits have room for it.
func (s *subscription) enter(req *types.Request) error {
	r := s.client.relay
	key := req.Type + " " + req.Key
	id := types.Digest(key)
	g := r.groups[id]
	if g == nil {
		g = &group{id: id, share: memory.Share{Kind: memory.Subscriptions, Size: groupSize + req.Size}}
	}
	s.size = subscriptionSize + req.MemberSize
	if err := g.share.Hold(s.client.account(), s.size); err != nil {
		return err
	}
	if g.members == 0 {
		g.Type = r.types[req.Type].metrics
		g.Series = g.Type.Open(key)
		r.groups[id] = g
	}
	g.members++
	s.group = g
	return nil
}

// leave undoes enter.
func (s *subscription) leave() {
	g := s.group
	g.share.Release(s.client.account(), s.size)
	g.members--
	if g.members == 0 {
		delete(s.client.relay.groups, g.id)
		g.Type.Close(g.Series)
	}
}
