package relay

import (
	"slices"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/chain"
	"subrelay/metrics"
)

// group is the subscriptions that share a key.
type group struct {
	*spec
	origin  origin
	members []*subscription
	series  *metrics.Group

	own      *feed // the group's own feed, if it has one
	handover       // from its own feed to the tail

	postings []*posting
	lookup   uint64 // the index's last lookup that found the group
	matches  []match
}

// origin is where a group's events come from: a lane or a watch.
type origin interface {
	// enter puts a subscription in the group of its request, which it starts if need be.
	enter(*subscription, *request)

	// drop forgets a group that has no members left.
	drop(*group)
}

func (r *Relay) originOf(s *spec) origin {
	if s.watched != nil {
		return r.watchFor(*s.watched)
	}
	return r.laneFor(s.kind)
}

func newGroup(req *request, o origin) *group {
	return &group{spec: req.spec, origin: o, series: req.metrics.Open(req.key)}
}

// match is an event as a group's members get it.
type match struct {
	place
	result []byte
	late   bool
}

// place is where an event is, in the chain's terms and in a client's.
type place struct {
	position event.Position
	mark
}

func (p place) cursor() event.Cursor { return event.Cursor{Block: p.block, Position: p.position} }

func positionsOf(matches []match) []event.Position {
	positions := make([]event.Position, len(matches))
	for i, m := range matches {
		positions[i] = m.position
	}
	return positions
}

// handover moves a consumer from a feed of its own to a shared one that began
// ahead of it, without a gap.
//
// Until the own feed has passed all that the shared one could not give it,
// the consumer must take nothing from the shared one.
type handover struct {
	reached event.Position // by the own feed
	missed  event.Position // the shared feed's start, or the last event it withheld
}

func (h *handover) done() bool { return !h.reached.Before(h.missed) }

// admit reports whether events through last may come from the shared feed.
func (h *handover) admit(last event.Position) bool {
	if h.done() {
		return true
	}
	h.missed = event.Later(h.missed, last)
	return false
}

func (g *group) join(s *subscription) {
	s.group, s.slot = g, len(g.members)
	g.members = append(g.members, s)
}

func (g *group) leave(s *subscription) {
	last := len(g.members) - 1
	g.members[s.slot], g.members[last].slot = g.members[last], s.slot
	g.members[last] = nil
	if g.members = g.members[:last]; last == 0 {
		g.origin.drop(g)
		g.metrics.Close(g.series)
	}
}

// abort ends the members that are at least of a given age.
func (g *group) abort(cause abortCause, age time.Duration) {
	for _, s := range slices.Clone(g.members) {
		if time.Since(s.started) >= age {
			s.abort(cause)
		}
	}
}

// collect adds e to matches if it is one.
func (s *spec) collect(matches []match, e *subject) []match {
	if result := s.render(e); result != nil {
		return append(matches, match{place: place{e.Position, markOf(e.Event)}, result: result})
	}
	return matches
}

// offer keeps e for [group.publish] if it matches. If that is too much work to
// find out, it aborts members, and so may drop the group.
func (g *group) offer(e *subject) {
	e.effort = effort{payer: g, at: e.time()}
	if g.matches = g.collect(g.matches, e); e.effort.exhausted {
		g.abort(tooCostly, 0)
	}
}

// publish gives the members what has been collected. Those who are due all of
// it, which is nearly always all of them, share one slice.
func (g *group) publish(by *chain.Trail) {
	matches := g.matches
	if len(matches) == 0 {
		return
	}
	g.matches = nil
	g.series.Found()

	all, last, sent := g.results(matches), matches[len(matches)-1].position, 0
	for _, s := range g.members {
		if s.admit(last) {
			sent += s.give(by, matches, all)
		}
	}
	g.metrics.Notified(sent)
}

// advance takes the members on to a position, up to which a feed has nothing more for them.
func (g *group) advance(by *chain.Trail, to event.Position) {
	for _, s := range g.members {
		if s.admit(to) {
			s.advance(by, to)
		}
	}
}

// results returns the matches as they are sent.
func (s *spec) results(matches []match) [][]byte {
	if s.pack == nil {
		return oneEach(matches)
	}
	var arrays [][]byte
	for len(matches) > 0 {
		n := s.pack(matches)
		arrays, matches = append(arrays, jsonrpc.Array(oneEach(matches[:n]))), matches[n:]
	}
	return arrays
}

// inFirstResult returns how many of the matches the first result holds.
func (s *spec) inFirstResult(matches []match) int {
	if s.pack == nil {
		return 1
	}
	return s.pack(matches)
}

func oneEach(matches []match) [][]byte {
	out := make([][]byte, len(matches))
	for i, m := range matches {
		out[i] = m.result
	}
	return out
}
