package feed

import (
	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/source/mirror"
	"subrelay/poller"
)

// need is what a feed must read for one filter.
type need struct {
	queries func() []mirror.LogQuery // nil if there are none
	readers func(stream.Set) []stream.Narrow
	hashes  []eth.Hash
}

func (n *need) logQueries() []mirror.LogQuery {
	if n.queries == nil {
		return nil
	}
	return n.queries()
}

func (n *need) selection(kinds stream.Set) stream.Selection {
	selection := stream.Selection{Kinds: kinds, Queries: n.logQueries(), Narrow: n.readers, LookedUp: true}
	if hashes := n.hashes; len(hashes) > 0 {
		selection.Hashes = func() []eth.Hash { return hashes }
	}
	return selection
}

// supply is how a group or a carrier is fed.
type supply struct {
	need
	own      *feed // nil while the tail is enough
	handover       // from its own feed to the tail
}

// owner is what a feed of its own serves: a group or a carrier.
type owner interface {
	audience

	// IP returns the one whose turns the feed takes.
	IP() string

	countPoll()

	// prepare does what it can with a batch before the lock is taken, and returns the rest.
	prepare(*secondLook, event.Batch) (deliver func())
}

// open starts a supply at the head, and the tail with it if that is wanted.
func (l *lane) open(s *supply) {
	// One reading of the head for both, or the supply could start before its tail.
	s.reached = l.feeds.cfg.Chain.Now()
	if l.tail == nil && l.wantsTail() {
		l.startTail(s.reached)
	}
}

// runOwn gives a supply a feed of its own, which add schedules.
func (l *lane) runOwn(s *supply, o owner, read event.Reader, add func(poller.Feed) *poller.Job) {
	l.owned[s] = o
	look := l.feeds.lookAgain(s.selection(l.kinds), s.reached, o.IP(), o)
	s.own = l.feeds.follow(add, l.counted(read, o.countPoll), s.reached, look, o.prepare)
}

func (l *lane) stopOwn(s *supply) {
	if s.own != nil {
		s.own.stop()
		s.own = nil
		delete(l.owned, s)
	}
}

// reachedFor returns the position through which the feeds have handed a supply everything.
func (l *lane) reachedFor(s *supply) event.Position {
	switch {
	case l.tail == nil || !s.done():
		return s.reached
	case l.announced && l.tail.look.trail != nil: // a notice can be late
		checked, _ := l.tail.look.trail.Checked()
		return event.Later(s.reached, checked)
	default:
		return event.Later(s.reached, l.tail.Position())
	}
}
