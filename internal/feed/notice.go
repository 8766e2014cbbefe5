package feed

import "subrelay/internal/event"

// In a lane with a kind that is announced, such as the messages of topics, every group
// reads for itself. If that is the lane's only kind, its tail can bring notices. A
// group's feed is then parked, at no cost, until a notice says that there is more to read.

// announce has the groups that some notices are for read on, until they have passed them.
func (l *lane) announce(notices []*event.Event) {
	for _, e := range notices {
		l.index.Find(l.feeds.streams.Keys(e), func(g *group) {
			g.missed = event.Later(g.missed, e.Position)
			if g.parked && !g.done() {
				g.park(false)
				g.own.Wake()
			}
		})
	}
}

// parkIfDone parks a group's feed, if the tail will tell of anything more.
func (g *group) parkIfDone() { g.park(g.lane.announced && g.lane.tail != nil && g.done()) }

func (g *group) park(parked bool) {
	if g.own != nil && g.parked != parked {
		g.parked = parked
		g.own.Pause(parked)
	}
}
