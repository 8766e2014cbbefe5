package feed

import (
	"slices"
	"sync/atomic"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/match/where"
	"subrelay/internal/types"
)

// group is the members that share a key. A full relay's memory is mostly what
// outlives its requests, so it holds no more of their params than it must.
type group struct {
	*types.Group
	lane    *lane
	members []*member
	first   [1]*member // their array, in a group that has never had two

	filter    Filter
	condition *where.Condition
	pack      Packing
	late      func([]byte, event.Cursor) []byte
	numbering *Numbering

	supply
	narrow  bool     // one query could feed it
	carrier *carrier // whose supply it has in place of its own

	entry match.Entry[*group]

	offered    work    // of the events that the lane is matching
	takesSteps bool    // it did on the last event that it tried
	backlog    []*task // oldest first; the first is in a mailbox
	dropped    atomic.Bool
}

func newGroup(l *lane, shared *types.Group, p *Params) *group {
	o := p.Filter.Options()
	g := &group{
		Group: shared, lane: l, filter: p.Filter, condition: p.Condition, numbering: p.numbering,
		supply: supply{need: need{o.Queries, o.Narrow, o.Hashes}}, pack: o.Pack, late: o.Late,
	}
	g.entry.Value, g.members = g, g.first[:0]
	g.narrow = l.announced || l.filterable && len(g.logQueries()) == 1
	return g
}

func (g *group) render(c *match.Candidate) []byte { return g.filter.Form(c).Meeting(g.condition) }

func (g *group) join(m *member) {
	m.group, m.slot = g, len(g.members)
	if g.members = append(g.members, m); len(g.members) > 1 {
		g.first[0] = nil
	}
}

func (g *group) leave(m *member) {
	last := len(g.members) - 1
	g.members[m.slot], g.members[last].slot = g.members[last], m.slot
	g.members[last], m.slot = nil, noSlot
	g.members = g.members[:last]
	if last == 0 {
		g.lane.drop(g)
	}
}

// abort ends the members that are at least of a given age.
func (g *group) abort(cause event.Cause, age time.Duration) {
	for _, m := range slices.Clone(g.members) {
		if time.Since(m.started) >= age {
			m.abort(cause)
		}
	}
}

// IP returns that of the member who answers for the group's work.
func (g *group) IP() string { return g.members[0].to.IP() }

// abortIP ends the members of one IP.
func (g *group) abortIP(ip string, cause event.Cause) {
	for _, m := range slices.Clone(g.members) {
		if m.to.IP() == ip {
			m.abort(cause)
		}
	}
}

// Pay charges the IP of one member. A member that cannot pay is aborted, and the
// next one asked, so nobody loses a subscription through sharing a group.
func (g *group) Pay(steps int, at time.Time) bool {
	for len(g.members) > 0 {
		if g.lane.feeds.cfg.Allowances.Spend(g.IP(), steps, at) {
			return true
		}
		g.members[0].abort(event.TooCostly)
	}
	return false
}

// fedBy returns its carrier's supply, or else its own.
func (g *group) fedBy() *supply {
	if g.carrier != nil {
		return &g.carrier.supply
	}
	return &g.supply
}

func (g *group) reachedByFeeds() event.Position { return g.lane.reachedFor(g.fedBy()) }

// publish gives the members some hits. Those who are due all of them, which is
// nearly always all of the members, share one slice. More is that of their batch.
func (g *group) publish(by *stream.Trail, hits []hit, more bool) {
	if len(hits) == 0 {
		return
	}
	g.lane.cost.hits += len(hits)
	g.Series.Found()

	all, last, sent := g.pack.results(hits), hits[len(hits)-1].position, 0
	all[len(all)-1].More = more
	for _, m := range g.members {
		if m.admit(last) {
			sent += m.give(by, hits, all)
		}
	}
	g.Type.Notified(sent)
}

// advance takes the members on to a position, up to which a feed has nothing more for them.
func (g *group) advance(by *stream.Trail, to event.Position) {
	for _, m := range g.members {
		if m.admit(to) {
			m.advance(by, to)
		}
	}
}
