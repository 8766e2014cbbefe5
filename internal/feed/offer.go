package feed

import (
	"cmp"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
)

// work is what one group has made of some events, and what it has yet to try.
type work struct {
	hits   []hit
	copied int            // bytes of their results that were made for it
	aside  subset         // of the events, all after the hits; nil if there are none
	last   event.Position // of either
}

// subset is some places in a list, a bit for each.
type subset []uint64

func (s subset) has(i int) bool { return s != nil && s[i/64]&(1<<(i%64)) != 0 }

func (w *work) isEmpty() bool { return len(w.hits) == 0 && w.aside == nil }

// keep adds the result of a candidate's last try, if it had one.
func (w *work) keep(f *Feeds, c *match.Candidate, result []byte) {
	if result != nil {
		w.hits, w.last = append(w.hits, f.hitOf(c.Event, result)), c.Position
		w.copied += c.Copied()
	}
}

func (w *work) setAside(events []*event.Event, i int) {
	if w.aside == nil {
		w.aside = make(subset, len(events)/64+1)
	}
	w.aside[i/64] |= 1 << (i % 64)
	w.last = events[i].Position
}

// positions returns those of the events that have matched, or yet may.
func (w *work) positions(events []*event.Event) []event.Position {
	positions := positionsOf(w.hits)
	for i, e := range events {
		if w.aside.has(i) {
			positions = append(positions, e.Position)
		}
	}
	return positions
}

// match offers events to the groups that may want them, and then calls take for each
// that does, or that has had to set some aside.
func (c *crowd) match(s *stream.Streams, events []*event.Event, take func(*group, work)) {
	var matched []*group
	candidate := new(match.Candidate)
	for i, e := range events {
		candidate.Reset(e)
		c.index.Find(s.Keys(e), candidate, func(g *group) {
			w := &g.offered
			wasEmpty := w.isEmpty()
			if w.aside != nil || !g.offer(candidate) && (!g.changeSponsor(candidate) || !g.offer(candidate)) {
				w.setAside(events, i)
			}
			if wasEmpty && !w.isEmpty() {
				matched = append(matched, g)
			}
		})
	}
	for _, g := range matched {
		w := g.offered
		g.offered = work{}
		take(g, w)
	}
}

// offer keeps c if it matches, and reports whether free steps were enough to tell.
func (g *group) offer(c *match.Candidate) bool {
	if g.takesSteps && c.FreeSteps(g.IP()) == 0 { // some steps are counted only once they are taken
		return false
	}
	result, ok := c.TryFree(g, g.render)
	g.takesSteps = c.Steps() > 0
	g.offered.keep(g.lane.feeds, c, result)
	return ok
}

// changeSponsor has the member whose IP is least busy answer for the group, so that
// nobody waits through sharing it. It reports whether that is another IP.
func (g *group) changeSponsor(c *match.Candidate) bool {
	f, best := g.lane.feeds, g.members[0]
	for _, m := range g.members[1:] {
		ip, than := m.to.IP(), best.to.IP()
		if ip != than && cmp.Or(f.setAsideFor(ip)-f.setAsideFor(than), c.FreeSteps(than)-c.FreeSteps(ip)) < 0 {
			best = m
		}
	}
	first := g.members[0]
	g.members[0], g.members[best.slot] = best, first
	first.slot, best.slot = best.slot, 0
	return best != first
}

// alone is the sponsor of a group that has events to itself.
type alone struct{}

func (alone) IP() string { return "" }

// matchAlone is [crowd.match] for a group's own feed. It needs no lock.
func (g *group) matchAlone(events []*event.Event) (w work) {
	for i, e := range events {
		if w.aside == nil {
			c := &match.Candidate{Event: e}
			if result, ok := c.TryFree(alone{}, g.render); ok {
				w.keep(g.lane.feeds, c, result)
				continue
			}
		}
		w.setAside(events, i)
	}
	return w
}
