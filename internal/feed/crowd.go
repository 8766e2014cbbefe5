package feed

import (
	"time"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/types"
	"subrelay/metrics"
)

// crowd is some groups that are offered the same events.
type crowd struct {
	groups map[*types.Group]*group
	index  *match.Index[*group]
	series map[*metrics.Group]int // how many groups count in each
}

func newCrowd() crowd {
	return crowd{map[*types.Group]*group{}, match.NewIndex[*group](), map[*metrics.Group]int{}}
}

func (c *crowd) add(g *group, routes []match.Route) {
	c.groups[g.Group] = g
	c.series[g.Series]++
	c.index.Add(&g.entry, routes)
}

func (c *crowd) remove(g *group) {
	delete(c.groups, g.Group)
	if c.series[g.Series]--; c.series[g.Series] == 0 {
		delete(c.series, g.Series)
	}
	c.index.Remove(&g.entry)
}

func (c *crowd) countPoll() {
	for series, groups := range c.series {
		series.Polled(groups)
	}
}

// abort ends the members that are at least of a given age.
func (c *crowd) abort(cause event.Cause, age time.Duration) {
	for _, g := range c.groups {
		g.abort(cause, age)
	}
}

func (c *crowd) abortAll(cause event.Cause) { c.abort(cause, 0) }

// publish gives the groups what they want of a shared feed's events.
func (c *crowd) publish(s *stream.Streams, by *stream.Trail, batch event.Batch) {
	more := batch.More
	from, give := &bundle{events: batch.Events}, func(g *group, hits []hit) { g.publish(by, hits, more) }
	c.match(s, batch.Events, func(g *group, w work) {
		if g.admit(w.last) {
			g.submit(task{work: w, from: from, give: give})
		}
	})
}

// publishLate does the same for events that the feed went past without.
func (c *crowd) publishLate(f *Feeds, by *stream.Trail, events []*event.Event) {
	f.countLate(events)
	from := &bundle{events: events}
	c.match(f.streams, events, func(g *group, w work) { g.submitLate(by, w, from, g.admit(w.last)) })
}
