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
			l.notices.Find(keys, nil, func(c *carrier) { c.readThrough(e.Position) })
			continue
		}
		for _, c := range l.carriers {
			c.readThrough(e.Position)
		}
	}
}

func (c *carrier) readThrough(p event.Position) {
	c.missed = event.Later(c.missed, p)
	if c.own.isParked() && !c.done() {
		c.own.park(false)
		c.own.Wake()
	}
}

// parkIfDone parks the feed, if the tail will tell of anything more.
func (c *carrier) parkIfDone() {
	if c.own != nil { // its last rider may just have been aborted
		c.own.park(c.lane.tail != nil && c.done())
	}
}

func (f *feed) isParked() bool { return f != nil && f.parked }

func (f *feed) park(parked bool) {
	if f.parked != parked {
		f.parked = parked
		f.Pause(parked)
	}
}
