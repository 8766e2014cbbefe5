package feed

import (
	"context"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/poller"
)

// lane is the groups that one kind of event can match.
//
// Every group always has a feed that leaves it no gap: the tail, or its own.
// While the tail runs it serves every group whose handover is done, whether or
// not that group has its own feed as well.
type lane struct {
	feeds      *Feeds
	kinds      stream.Set
	filterable bool // by the mirror node
	announced  bool // some of its kinds are

	crowd
	carriers map[string]*group // if it is announced; the index then has these, and not the groups

	tail  *feed
	owned map[*group]struct{} // the groups that have their own feed
	broad int                 // the groups that no query can narrow
	cost  cost

	wanted bool // by the fleet, which this relay leads
}

func (f *Feeds) laneFor(kinds stream.Set) *lane {
	if f.lanes[kinds] == nil {
		f.lanes[kinds] = &lane{
			feeds: f, kinds: kinds, filterable: f.streams.Filterable(kinds), announced: f.streams.Announced(kinds) != 0,
			crowd: newCrowd(), cost: cost{tail: 1}, carriers: map[string]*group{}, owned: map[*group]struct{}{},
		}
	}
	return f.lanes[kinds]
}

// enter has m join the lane's side of its group, and starts that if it is new.
func (l *lane) enter(m *member, p *Params) {
	shared := m.to.Group()
	if g := l.groups[shared]; g != nil {
		g.join(m)
		return
	}
	g := newGroup(l, shared, p)
	g.join(m)
	if !g.narrow {
		l.broad++
	}
	if !l.announced {
		l.add(g, p.Routes())
		l.supply(g)
		return
	}
	l.add(g, nil)
	if carrier := l.board(g, p); carrier != nil {
		l.supply(carrier)
	}
}

// supply sees to it that a new group or carrier has a feed.
func (l *lane) supply(g *group) {

	// One reading of the head for both, or the group could start before its tail.
	g.reached = l.feeds.cfg.Chain.Now()
	if l.tail == nil && l.wantsTail() {
		l.startTail(g.reached)
	}
	if l.tail == nil || l.announced {
		l.startOwn(g)
		g.parkIfDone()
	}
}

func (l *lane) drop(g *group) {
	g.dropped.Store(true)
	g.backlog = nil
	if g.carrier != nil {
		l.alight(g)
	}
	l.remove(g)
	l.stopOwn(g)
	if !g.narrow {
		l.broad--
	}
	l.closeIfUnused()
}

func (l *lane) closeIfUnused() {
	if len(l.groups) == 0 && !l.wanted {
		l.stopTail()
		delete(l.feeds.lanes, l.kinds)
	}
}

func (l *lane) reader() event.Reader { return l.feeds.streams.Tail(l.kinds) }

// startTail starts the tail at the head. The groups that are further back keep
// their own feeds until they have caught up with it.
func (l *lane) startTail(head event.Position) {
	for g := range l.owned {
		g.missed = head
	}
	look := l.feeds.lookAgain(stream.Selection{Kinds: l.kinds, Hashes: l.hashes}, head, "", l)
	l.tail = l.feeds.follow(l.feeds.cfg.Scheduler.Add, l.counted(l.reader(), l.countTail), head, look, func(batch event.Batch) func() {
		return func() { l.dispatch(look, batch) }
	})
}

// hashes returns the transactions that the groups follow. It takes the lock.
func (l *lane) hashes() (all []eth.Hash) {
	l.feeds.mu.Lock()
	defer l.feeds.mu.Unlock()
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
		if g.carrier == nil {
			l.startOwn(g)
		}
	}
	for g := range l.owned {
		g.own.Every(0)
		g.park(false)
	}
	l.tail.stop()
	l.tail = nil
}

// counted calls count, under the lock, for every read, whether or not it succeeds.
func (l *lane) counted(read event.Reader, count func()) event.Reader {
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		l.feeds.mu.Lock()
		count()
		l.feeds.mu.Unlock()
		return read(ctx, after)
	}
}

func (l *lane) countTail() {
	l.cost.pages++
	l.countPoll()
}

func (l *lane) dispatch(look *secondLook, batch event.Batch) {
	if t := batch.LastHint(); t > 0 {
		l.lookForRejections(t)
	}
	if l.announced {
		l.announce(batch.Events)
	} else {
		l.publish(l.feeds.streams, look.trail, batch.Events)
	}
	look.pass(stream.Positions(batch.Events), batch.Reached, l.feeds.streams.Final())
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

func (l *lane) startOwn(g *group) {
	if g.own != nil {
		return
	}
	if l.tail != nil && g.riders == nil {
		g.reached = event.Later(g.reached, l.tail.Position())
		by, to := l.tail.look.trail, g.reached
		g.submit(task{give: func(g *group, _ []hit) { g.advance(by, to) }})
	}
	reader, add := l.reader(), l.feeds.cfg.Scheduler.Add
	switch {
	case l.announced:
		reader = l.feeds.cfg.Chain.WithRejections(l.feeds.streams.Own(g.selection()), g.hashes)
	case g.narrow:
		reader = l.feeds.streams.Kind(l.kinds).Query(g.queries()[0])
	case len(g.hashes) > 0: // a client chooses how many lookups that takes
		class := upkeep("rejections", readingReplaysPerIP, g.IP())
		reader = l.feeds.cfg.Chain.WithRejections(reader, g.hashes)
		add = func(f poller.Feed) *poller.Job { return l.feeds.cfg.Scheduler.AddBackground(f, class) }
	}
	l.owned[g] = struct{}{}
	read := l.counted(reader, g.countPoll)
	look := l.feeds.lookAgain(g.selection(), g.reached, g.IP(), g)
	g.own = l.feeds.follow(add, read, g.reached, look, func(batch event.Batch) func() {
		if g.riders != nil {
			return func() { g.carry(look, batch) }
		}
		w := g.matchAlone(batch.Events)
		return func() { l.dispatchOwn(g, look, batch, w) }
	})
}

func (g *group) countPoll() {
	if g.riders != nil {
		g.riders.countPoll()
	} else {
		g.Series.Polled(1)
	}
}

func (l *lane) dispatchOwn(g *group, look *secondLook, batch event.Batch, w work) {
	reached := batch.Reached
	look.pass(w.positions(batch.Events), reached, l.feeds.streams.Final())
	g.submit(task{work: w, from: &bundle{events: batch.Events}, give: func(g *group, hits []hit) {
		g.publish(look.trail, hits)
		g.advance(look.trail, reached)
	}})
	g.reached = reached
}

func (l *lane) stopOwn(g *group) {
	if g.own != nil {
		g.own.stop()
		g.own = nil
		delete(l.owned, g)
	}
}

func (l *lane) lag() (lag time.Duration) {
	head := l.feeds.cfg.Chain.Now()
	if l.tail != nil {
		lag = l.tail.Lag(head)
	}
	for g := range l.owned {
		if !g.parked {
			lag = max(lag, g.own.Lag(head))
		}
	}
	return lag
}
