package relay

import (
	"sort"

	"subrelay/internal/chain"
	"subrelay/internal/mirror"
	"subrelay/metrics"
)

// group is the subscriptions that share a key.
type group struct {
	*spec
	lane    *lane
	members []*subscription
	series  *metrics.Group

	own      *feed // the group's own feed, if it has one
	handover       // from its own feed to the tail

	postings []*posting
	lookup   uint64 // the index's last lookup that found the group
	matches  []match
}

// match is an event as a group's members get it.
type match struct {
	position chain.Position
	block    uint64
	result   []byte
}

// handover moves a consumer from a feed of its own to a shared one that began
// ahead of it, without a gap.
//
// Until the own feed has passed all that the shared one could not give it,
// the consumer must take nothing from the shared one.
type handover struct {
	reached chain.Position // by the own feed
	missed  chain.Position // the shared feed's start, or the last event it withheld
}

func (h *handover) done() bool { return !h.reached.Before(h.missed) }

// admit reports whether events through last may come from the shared feed.
func (h *handover) admit(last chain.Position) bool {
	if h.done() {
		return true
	}
	h.missed = mirror.Later(h.missed, last)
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
	g.members = g.members[:last]
}

// offer collects e if it matches.
func (g *group) offer(e *chain.Event) {
	if result := g.render(e); result != nil {
		g.matches = append(g.matches, match{e.Position, e.Block, result})
	}
}

// publish gives the members what has been collected. Those who are due all of
// it, which is nearly always all of them, share one slice.
func (g *group) publish() {
	matches := g.matches
	if len(matches) == 0 {
		return
	}
	g.matches = nil
	g.series.Found()
	g.lane.cost.matches += len(matches)

	all, last, sent := g.results(matches), matches[len(matches)-1].position, 0
	for _, s := range g.members {
		due := all
		if !s.last.Before(matches[0].position) {
			first := sort.Search(len(matches), func(i int) bool { return s.last.Before(matches[i].position) })
			due = g.results(matches[first:])
		}
		if len(due) > 0 {
			s.last = last
			s.sink.Deliver(due)
			sent += len(due)
		}
	}
	g.metrics.Notified(sent)
}

func (s *spec) results(matches []match) [][]byte {
	if s.pack != nil {
		return s.pack(matches)
	}
	return oneEach(matches)
}

func oneEach(matches []match) [][]byte {
	out := make([][]byte, len(matches))
	for i, m := range matches {
		out[i] = m.result
	}
	return out
}
