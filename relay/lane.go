package relay

import (
	"context"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/chain"
	"subrelay/metrics"
	"subrelay/poller"
)

// lane is the groups that one kind of event can match.
//
// Every group always has a feed that leaves it no gap: the tail, or its own.
// While the tail runs it serves every group whose handover is done, whether or
// not that group has its own feed as well.
type lane struct {
	relay  *Relay
	kind   chain.Kind
	groups map[string]*group
	index  index
	series map[*metrics.Group]int // how many groups count in each

	tail  *feed
	owned map[*group]struct{} // the groups that have their own feed
	broad int                 // the groups that no query can narrow
	cost  cost

	wanted bool // by the fleet, which this relay leads
}

func (r *Relay) laneFor(kind chain.Kind) *lane {
	if r.lanes[kind] == nil {
		r.lanes[kind] = &lane{
			relay: r, kind: kind, index: newIndex(), cost: cost{tail: 1},
			groups: map[string]*group{}, series: map[*metrics.Group]int{}, owned: map[*group]struct{}{},
		}
	}
	return r.lanes[kind]
}

func (l *lane) enter(s *subscription, req *request) {
	l.groupFor(req).join(s)
	s.position()
}

// groupFor returns the group of a request, and starts it if it is new.
func (l *lane) groupFor(req *request) *group {
	if g := l.groups[req.groupID]; g != nil {
		return g
	}
	g := newGroup(req, l)
	l.groups[g.groupID] = g
	l.series[g.series]++
	l.index.add(g, req.selectors)
	if !g.narrow {
		l.broad++
	}

	// One reading of the head for both, or the group could start before its tail.
	g.reached = l.relay.cfg.Chain.Now()
	if l.tail == nil && l.wantsTail() {
		l.startTail(g.reached)
	}
	if l.tail == nil {
		l.startOwn(g)
	}
	return g
}

func (l *lane) drop(g *group) {
	delete(l.groups, g.groupID)
	if l.series[g.series]--; l.series[g.series] == 0 {
		delete(l.series, g.series)
	}
	l.index.remove(g)
	l.stopOwn(g)
	if !g.narrow {
		l.broad--
	}
	l.closeIfUnused()
}

func (l *lane) closeIfUnused() {
	if len(l.groups) == 0 && !l.wanted {
		l.stopTail()
		delete(l.relay.lanes, l.kind)
	}
}

func (l *lane) reader() event.Reader { return l.relay.cfg.Chain.Tail(l.kind) }

// startTail starts the tail at the head. The groups that are further back keep
// their own feeds until they have caught up with it.
func (l *lane) startTail(head event.Position) {
	for g := range l.owned {
		g.missed = head
	}
	look := l.relay.lookAgain(chain.Selection{Kind: l.kind, Hashes: l.hashes}, head, "tails", l)
	l.tail = l.relay.follow(l.relay.scheduler.Add, l.counted(l.reader(), l.countTail), head, look, l.dispatch)
}

// hashes returns the transactions that the groups follow. It takes the lock.
func (l *lane) hashes() (all []eth.Hash) {
	l.relay.mu.Lock()
	defer l.relay.mu.Unlock()
	for _, g := range l.groups {
		all = append(all, g.hashes...)
	}
	return all
}

// stopTail leaves every group to a feed of its own.
func (l *lane) stopTail() {
	if l.tail == nil {
		return
	}
	for _, g := range l.groups {
		l.startOwn(g)
		g.own.Every(0)
	}
	l.tail.stop()
	l.tail = nil
}

// counted calls count, under the lock, for every read, whether or not it succeeds.
func (l *lane) counted(read event.Reader, count func()) event.Reader {
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		l.relay.mu.Lock()
		count()
		l.relay.mu.Unlock()
		return read(ctx, after)
	}
}

func (l *lane) countTail() {
	l.cost.pages++
	for series, groups := range l.series {
		series.Polled(groups)
	}
}

func (l *lane) dispatch(look *secondLook, batch event.Batch) {
	if t := batch.LastHint(); t > 0 {
		l.lookForRejections(t)
	}
	for _, g := range l.match(batch.Events) {
		if !g.admit(g.matches[len(g.matches)-1].position) {
			g.matches = nil
		}
		l.publish(g, look.trail)
	}
	look.pass(chain.Positions(batch.Events), batch.Reached, l.relay.cfg.Chain.Final())
}

// match offers events to the groups that may want them, and returns those that do.
func (l *lane) match(events []*event.Event) (matched []*group) {
	for _, event := range events {
		e := &subject{Event: event}
		l.index.find(fieldsOf(event), func(g *group) {
			before := len(g.matches)
			if g.offer(e); before == 0 && len(g.matches) > 0 {
				matched = append(matched, g)
			}
		})
	}
	return matched
}

// lookForRejections moves the groups that follow hashes to feeds of their own,
// which look the hashes up, until those have passed a time.
func (l *lane) lookForRejections(through event.Timestamp) {
	for _, g := range l.groups {
		if len(g.hashes) > 0 {
			l.startOwn(g)
			g.missed = event.Later(g.missed, event.End(through))
			g.own.Wake()
		}
	}
}

func (l *lane) publish(g *group, by *chain.Trail) {
	l.cost.matches += len(g.matches)
	g.publish(by)
}

func (l *lane) startOwn(g *group) {
	if g.own != nil {
		return
	}
	if l.tail != nil {
		g.reached = event.Later(g.reached, l.tail.Position())
		g.advance(l.tail.look.trail, g.reached)
	}
	reader, add := l.reader(), l.relay.scheduler.Add
	switch {
	case g.narrow:
		reader = l.relay.cfg.Chain.Query(g.queries()[0])
	case len(g.hashes) > 0: // a client chooses how many lookups that takes
		class := poller.Class{Name: "rejections " + g.members[0].client.ip, Slots: readingReplaysPerIP}
		reader = l.relay.cfg.Chain.WithRejections(reader, g.hashes)
		add = func(f poller.Feed) *poller.Job { return l.relay.scheduler.AddBackground(f, class) }
	}
	l.owned[g] = struct{}{}
	read := l.counted(reader, func() { g.series.Polled(1) })
	look := l.relay.lookAgain(g.selection(), g.reached, "groups", g)
	g.own = l.relay.follow(add, read, g.reached, look, func(look *secondLook, batch event.Batch) {
		for _, e := range batch.Events {
			g.offer(&subject{Event: e})
		}
		look.pass(positionsOf(g.matches), batch.Reached, l.relay.cfg.Chain.Final())
		l.publish(g, look.trail)
		g.advance(look.trail, batch.Reached)
		g.reached = batch.Reached
	})
}

func (l *lane) stopOwn(g *group) {
	if g.own != nil {
		g.own.stop()
		g.own = nil
		delete(l.owned, g)
	}
}

func (l *lane) lag() (lag time.Duration) {
	head := l.relay.cfg.Chain.Now()
	if l.tail != nil {
		lag = l.tail.Lag(head)
	}
	for g := range l.owned {
		lag = max(lag, g.own.Lag(head))
	}
	return lag
}
