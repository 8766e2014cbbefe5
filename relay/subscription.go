package relay

import (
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
	started  time.Time
	permit   types.Permit
	ended    func(unsubscribed bool)

	// Guarded by the relay's lock.
	member   types.Member // nil until it has joined its source
	expiry   *time.Timer
	caughtUp func() // gives back its replay's slot
	ending   ending
}

// begin enters s in the registry, under the lock.
func (s *subscription) begin(req *types.Request) {
	s.started, s.permit, s.ended = time.Now(), req.Permit, req.Ended
	s.group = s.client.relay.enter(req)
	s.client.subscriptions[s.id] = s
	s.client.unfinished.Add(1)
}

// join has s join its source. If it has ended meanwhile, it is finished here.
func (s *subscription) join(req *types.Request) {
	member, r := req.Join(s), s.client.relay
	r.mu.Lock()
	s.member = member
	over := s.ending.way != open
	r.mu.Unlock()
	if over {
		s.finish()
	}
}

func (s *subscription) Group() *types.Group            { return &s.group.Group }
func (s *subscription) IP() string                     { return s.client.ip }
func (s *subscription) Client() any                    { return s.client }
func (s *subscription) Receive(results []event.Result) { s.receiver.Receive(results) }
func (s *subscription) Ready() bool                    { return s.receiver.Ready() }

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
