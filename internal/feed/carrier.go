package feed

import (
	"context"
	"fmt"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
)

// carrier is a feed that serves the groups which read the same. Every group of an
// announced lane rides on one, so a topic is read once for all of its conditions.
type carrier struct {
	supply
	crowd // its riders

	lane  *lane
	key   string
	ip    string // of the first rider
	entry match.Entry[*carrier]
}

// board puts g on the carrier of those who read what it does, and starts that if it is new.
func (l *lane) board(g *group, routes []match.Route) {
	key := fmt.Sprintf("%p", g)
	if l.feeds.streams.Kind(l.kinds) != nil { // with several kinds, what it reads depends on lookups
		key = ""
		for _, r := range routes {
			key += r.Family
		}
	}
	c, running := l.carriers[key]
	if !running {
		c = &carrier{supply: supply{need: g.need}, crowd: newCrowd(), lane: l, key: key, ip: g.IP()}
	}
	g.carrier = c
	if c.add(g, routes); !running {
		c.start(routes)
	}
}

// start has the lane's notices find c by the keys of some routes, and gives it its feed.
func (c *carrier) start(routes []match.Route) {
	l, f := c.lane, c.lane.feeds
	l.carriers[c.key], c.entry.Value = c, c
	for _, r := range routes {
		l.notices.Add(&c.entry, []match.Route{{Keys: r.Keys}})
	}
	l.open(&c.supply)
	l.runOwn(&c.supply, c, f.cfg.Chain.WithRejections(f.streams.Own(c.selection(l.kinds)), c.hashes), f.cfg.Scheduler.Add)
	c.parkIfDone()
}

// alight takes g off, and stops c if that was the last.
func (c *carrier) alight(g *group) {
	if c.remove(g); c.gone() {
		delete(c.lane.carriers, c.key)
		c.lane.notices.Remove(&c.entry)
		c.lane.stopOwn(&c.supply)
	}
}

func (c *carrier) IP() string { return c.ip }

func (c *carrier) gone() bool { return len(c.groups) == 0 }

func (c *carrier) prepare(look *secondLook, batch event.Batch) func() {
	return func() {
		c.publish(c.lane.feeds.streams, look.trail, batch)
		look.passAll(batch)
		c.reached = batch.Reached
		c.parkIfDone()
	}
}

func (c *carrier) takeLate(_ context.Context, f *Feeds, by *stream.Trail, events []*event.Event) {
	f.mu.Lock()
	defer f.mu.Unlock()
	c.publishLate(f, by, events)
}
