package relay

import (
	"time"

	"subrelay/internal/event"
	"subrelay/ratelimit"
)

// A subscription ends in two steps, since no source may be called under the relay's
// lock. Whoever retires it, under the lock, has decided how it ends. Then it is
// finished: it leaves its source, and only after that is its receiver told, so no
// result can follow.

// ending is how a subscription has ended.
type ending struct {
	way   way
	cause event.Cause // of an abort
}

type way uint8

const (
	open         way = iota // it has not
	closed                  // with its client
	unsubscribed            // by its client
	aborted
	dropped // aborted by its source, which it has left already
)

func (s *subscription) Abort(cause event.Cause)   { s.end(ending{aborted, cause}) }
func (s *subscription) Dropped(cause event.Cause) { s.end(ending{dropped, cause}) }

// end takes both steps, and reports whether s was still open.
func (s *subscription) end(e ending) bool {
	r := s.client.relay
	r.mu.Lock()
	retired, joined := s.retire(e), s.member != nil
	r.mu.Unlock()
	if retired && joined {
		s.finish()
	}
	return retired
}

// retire takes s out of the registry and the limits, unless it has been already.
func (s *subscription) retire(e ending) bool {
	if s.ending.way != open {
		return false
	}
	c, r := s.client, s.client.relay
	s.ending = e
	delete(c.subscriptions, s.id)
	if s.expiry != nil {
		s.expiry.Stop()
	}
	s.releaseReplay()
	if !c.uncounted {
		r.cfg.Limiter.Release(ratelimit.Subscription, c.ip, 1)
	}
	s.group.Type.Unsubscribed(time.Since(s.started))
	s.leave()
	return true
}

func (s *subscription) finish() {
	if s.ending.way != dropped {
		s.member.Leave()
	}
	if s.ended != nil && s.ending.way != unsubscribed {
		s.ended(false) // first, since whoever hears of an abort may ask for the same again
	}
	switch s.ending.way {
	case aborted, dropped:
		s.client.relay.cfg.Metrics.Aborted(s.ending.cause.Label(), 1)
		s.receiver.Abort(s.ending.cause)
	case unsubscribed:
		s.receiver.Cancel()
	}
	s.client.unfinished.Done()
	if s.ended != nil && s.ending.way == unsubscribed {
		s.ended(true) // last, since it may wait for the bus
	}
}

func finish(retired []*subscription) {
	for _, s := range retired {
		s.finish()
	}
}
