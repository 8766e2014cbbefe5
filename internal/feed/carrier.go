package feed

import (
	"fmt"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
)

// A carrier is a group with no members, whose own feed serves other groups. Every group
// of an announced lane rides on one, so a topic is read once for all of its conditions.

// riders is the groups that a carrier serves.
type riders struct {
	crowd
	key string
	ip  string // of the first, whose turns its second look takes
}

// board puts g on the carrier of those who read what it does. If that is new, it returns it.
func (l *lane) board(g *group, p *Params) (started *group) {
	routes, key := p.Routes(), fmt.Sprintf("%p", g)
	if l.feeds.streams.Kind(l.kinds) != nil { // with several kinds, what it reads depends on lookups
		key = ""
		for _, r := range routes {
			key += r.Family
		}
	}
	if g.carrier = l.carriers[key]; g.carrier == nil {
		started = &group{lane: l, queries: g.queries, readers: g.readers, hashes: g.hashes, riders: &riders{newCrowd(), key, g.IP()}}
		started.entry.Value = started
		for _, r := range routes {
			l.index.Add(&started.entry, []match.Route{{Keys: r.Keys}})
		}
		g.carrier, l.carriers[key] = started, started
	}
	g.carrier.riders.add(g, routes)
	return started
}

// alight takes g off its carrier, and stops that if it was the last.
func (l *lane) alight(g *group) {
	c := g.carrier
	if c.riders.remove(g); c.gone() {
		delete(l.carriers, c.riders.key)
		l.index.Remove(&c.entry)
		l.stopOwn(c)
	}
}

// carry gives a carrier's riders a batch of its feed.
func (g *group) carry(look *secondLook, batch event.Batch) {
	streams := g.lane.feeds.streams
	g.riders.publish(streams, look.trail, batch.Events)
	look.pass(stream.Positions(batch.Events), batch.Reached, streams.Final())
	g.reached = batch.Reached
	g.parkIfDone()
}
