package feed

import "subrelay/internal/event"

// In a lane with a kind that is announced, such as the messages of topics, every carrier
// reads for itself. If that is the lane's only kind, its tail can bring notices. A
// carrier's feed is then parked, at no cost, until a notice says that there is more to read.

// announce has the carriers that some notices are for read on, until they have passed them.
// One without keys may be for any of them.
func (l *lane) announce(notices []*event.Event) {
	for _, e := range notices {
		keys := l.feeds.streams.Keys(e)
		if len(keys[0]) > 0 {
			l.index.Find(keys, nil, func(g *group) { g.readThrough(e.Position) })
			continue
		}
		for _, g := range l.carriers {
			g.readThrough(e.Position)
		}
	}
}

func (g *group) readThrough(p event.Position) {
	g.missed = event.Later(g.missed, p)
	if g.parked && !g.done() {
		g.park(false)
		g.own.Wake()
	}
}

// parkIfDone parks a carrier's feed, if the tail will tell of anything more.
func (g *group) parkIfDone() { g.park(g.lane.announced && g.lane.tail != nil && g.done()) }

func (g *group) park(parked bool) {
	if g.own != nil && g.parked != parked {
		g.parked = parked
		g.own.Pause(parked)
	}
}
