package relay

import (
	"sync"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/types"
)

// subscription is one id's place in a group. It implements [types.Subscriber].
type subscription struct {
	id       string
	client   *Client
	receiver event.Receiver
	group    *group
	size     int // in heap bytes, without its group
	started  time.Time
	permit   types.Permit
	ended    func(unsubscribed bool)

	// Guarded by the relay's lock.
	member   types.Member // nil until it has joined its source
	expiry   *time.Timer
	caughtUp func() // gives back its replay's slot
	ending   ending
}

// begin puts s, which has entered its group, in the registry. The lock is held.
func (s *subscription) begin(req *types.Request) {
	s.started, s.permit, s.ended = time.Now(), req.Permit, req.Ended
	s.group.Type.Subscribed()
	s.client.subscriptions[s.id] = s
	s.client.unfinished.Add(1)
}

// join has each subscription join the source of its request.
func join(begun []*subscription, requests []*types.Request) {
	members, locks := make([]types.Member, len(begun)), map[sync.Locker][]int{}
	for i, req := range requests {
		locks[req.Lock] = append(locks[req.Lock], i)
	}
	for lock, entries := range locks {
		under(lock, func() {
			for _, i := range entries {
				members[i] = requests[i].Join(begun[i])
			}
		})
	}
	for i, s := range begun {
		s.joined(members[i])
	}
	for _, req := range requests {
		if req.Joined != nil {
			req.Joined()
		}
	}
}

func under(lock sync.Locker, do func()) {
	if lock != nil {
		lock.Lock()
		defer lock.Unlock()
	}
	do()
}

// joined gives s its place in its source. If it has ended meanwhile, it is finished here.
func (s *subscription) joined(member types.Member) {
	r := s.client.relay
	r.mu.Lock()
	s.member = member
	over := s.ending.way != open
	r.mu.Unlock()
	if over {
		s.finish()
	}
}

func (s *subscription) Group() *types.Group      { return &s.group.Group }
func (s *subscription) IP() string               { return s.client.ip }
func (s *subscription) Client() any              { return s.client }
func (s *subscription) Receiver() event.Receiver { return s.receiver }

func (s *subscription) CaughtUp() {
	s.client.relay.mu.Lock()
	defer s.client.relay.mu.Unlock()
	s.releaseReplay()
}

func (s *subscription) releaseReplay() {
	if s.caughtUp != nil {
		s.caughtUp()
		s.caughtUp = nil
	}
}
