package relay

import (
	"sort"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/chain"
	"subrelay/ratelimit"
)

// subscription is one id's place in a group. The relay's lock guards it.
type subscription struct {
	id     string
	client *Client
	sink   sink
	options
	started time.Time
	expiry  *time.Timer

	group  *group
	slot   int            // its place among the group's members
	last   event.Position // it is given nothing at or before this
	replay *replay        // until it has caught up with its group

	furthest  place     // of the events that it has been given
	stretches []stretch // those in which an event may yet turn up
}

// options is what a subscription does not share with its group. Each may be nil.
type options struct {
	bounds *bounds
	permit permit
	opens  *opening
	grant  *grant
}

func (s *subscription) begin(req *request) {
	r := s.client.relay
	s.started = time.Now()
	s.client.subscriptions[s.id] = s
	if s.opens != nil {
		r.openings.add(s.opens.record, s)
	}
	req.metrics.Subscribed()
	r.originOf(req.spec).enter(s, req)
}

func (s *subscription) expireAfter(ttl time.Duration) {
	if r := s.client.relay; ttl > 0 {
		s.expiry = time.AfterFunc(ttl, func() {
			r.mu.Lock()
			defer r.mu.Unlock()
			s.abort(tooOld)
		})
	}
}

// position sets a subscription that has joined its group on its way: from the
// head, or through a replay.
func (s *subscription) position() {
	cfg := &s.client.relay.cfg
	if !s.bounds.resumes() {
		s.last = cfg.Chain.Now()
		return
	}
	s.last = s.bounds.position
	if head, _ := cfg.Chain.Head(); s.bounds.after.block <= head.Number && s.last.Before(head.End()) {
		s.startReplay(head.End())
	} else { // all that it wants is still to come
		s.client.limiter.Release(ratelimit.Replay, s.client.ip, 1)
	}
}

// reached returns the position through which s, on the chain, has been given everything.
func (s *subscription) reached() event.Position {
	if s.replay != nil {
		return s.last
	}
	g := s.group
	reached := event.Later(s.last, g.reached)
	if tail := g.origin.(*lane).tail; tail != nil && g.done() {
		return event.Later(reached, tail.Position())
	}
	return reached
}

// admit reports whether s may take events through a position from its group. A
// sink that would rather wait than take them is left to a replay.
func (s *subscription) admit(through event.Position) bool {
	if s.replay == nil && s.sink.pauses() {
		s.startReplay(through)
	}
	return s.replay == nil || s.replay.admit(through)
}

// due returns those of the matches that s wants, and has not had.
func (s *subscription) due(matches []match) []match {
	if len(matches) > 0 && !s.last.Before(matches[0].position) {
		matches = matches[sort.Search(len(matches), func(i int) bool { return s.last.Before(matches[i].position) }):]
	}
	if s.bounds != nil {
		return s.bounds.trim(matches)
	}
	return matches
}

// give delivers those of the matches that s is due, and returns the count of
// results. If it is due all of them and their results are given, it shares those.
func (s *subscription) give(by *chain.Trail, matches []match, results [][]byte) int {
	due := s.due(matches)
	if len(due) == 0 {
		return 0
	}
	if results == nil || len(due) < len(matches) {
		results = s.group.results(due)
	}
	s.furthest = due[len(due)-1].place
	s.advance(by, s.furthest.position)
	s.sink.deliver(due, results)
	return len(results)
}

func (s *subscription) end() {
	c, g := s.client, s.group
	delete(c.subscriptions, s.id)
	if s.expiry != nil {
		s.expiry.Stop()
	}
	if s.stopReplay(); s.opens != nil {
		c.relay.openings.remove(s.opens.record, s)
	}
	g.leave(s)
	c.limiter.Release(ratelimit.Subscription, c.ip, 1)
	g.metrics.Unsubscribed(time.Since(s.started))
}
