package feed

import (
	"subrelay/internal/event"
	"subrelay/poller"
)

// startOwn gives the group a feed of its own, unless it has one or rides on a carrier.
func (g *group) startOwn() {
	if g.own != nil || g.carrier != nil {
		return
	}
	l := g.lane
	if l.tail != nil {
		g.reached = event.Later(g.reached, l.tail.Position())
		by, to := l.tail.look.trail, g.reached
		g.submit(task{give: func(g *group, _ []hit) { g.advance(by, to) }})
	}
	read, add := l.reader(), l.feeds.cfg.Scheduler.Add
	switch {
	case g.narrow:
		read = l.feeds.streams.Kind(l.kinds).Query(g.queries()[0])
	case len(g.hashes) > 0: // a client chooses how many lookups that takes
		class := upkeep("rejections", readingReplaysPerIP, g.IP())
		read = l.feeds.cfg.Chain.WithRejections(read, g.hashes)
		add = func(f poller.Feed) *poller.Job { return l.feeds.cfg.Scheduler.AddBackground(f, class) }
	}
	l.runOwn(&g.supply, g, read, add)
}

func (g *group) countPoll() { g.Series.Polled(1) }

func (g *group) prepare(look *secondLook, batch event.Batch) func() {
	w, reached, more := g.matchAlone(batch.Events), batch.Reached, batch.More
	return func() {
		look.pass(w.positions(batch.Events), reached, g.lane.feeds.streams.Final())
		g.submit(task{work: w, from: &bundle{events: batch.Events}, give: func(g *group, hits []hit) {
			g.publish(look.trail, hits, more)
			g.advance(look.trail, reached)
		}})
		g.reached = reached
	}
}
