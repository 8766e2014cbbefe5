package feed

import (
	"context"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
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

	// If it is announced, its groups are in the indexes of their carriers, and not in its own.
	carriers map[string]*carrier
	notices  *match.Index[*carrier]

	tail  *feed
	owned map[*supply]owner // those that have their own feed
	broad int               // the groups that no query can narrow
	cost  cost

	wanted bool // by the fleet, which this relay leads
}

func (f *Feeds) laneFor(kinds stream.Set) *lane {
	if f.lanes[kinds] == nil {
		f.lanes[kinds] = &lane{
			feeds: f, kinds: kinds, filterable: f.streams.Filterable(kinds), announced: f.streams.Announced(kinds) != 0,
			crowd: newCrowd(), cost: cost{tail: 1}, owned: map[*supply]owner{},
			carriers: map[string]*carrier{}, notices: match.NewIndex[*carrier](),
		}
	}
	return f.lanes[kinds]
}

// enter has m join the lane's side of its group, and starts that if it is new.
func (l *lane) enter(m *member, p *Params, routes []match.Route) {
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
	if l.announced {
		l.add(g, nil)
		l.board(g, routes)
		return
	}
	l.add(g, routes)
	if l.open(&g.supply); l.tail == nil {
		g.startOwn()
	}
}

func (l *lane) drop(g *group) {
	g.dropped.Store(true)
	g.backlog = nil
	if g.carrier != nil {
		g.carrier.alight(g)
	}
	l.remove(g)
	l.stopOwn(&g.supply)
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
	for s := range l.owned {
		s.missed = head
	}
	look := l.feeds.lookAgain(stream.Selection{Kinds: l.kinds, Hashes: l.hashes}, head, "", l)
	l.tail = l.feeds.follow(l.feeds.cfg.Scheduler.Add, l.counted(l.reader(), l.countTail), head, look, l.prepare)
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
		g.startOwn()
	}
	for s := range l.owned {
		s.own.Every(0)
		s.own.park(false)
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

func (l *lane) prepare(look *secondLook, batch event.Batch) func() {
	return func() {
		if t := batch.LastHint(); t > 0 {
			l.lookForRejections(t)
		}
		if l.announced {
			l.announce(batch.Events)
		} else {
			l.publish(l.feeds.streams, look.trail, batch)
		}
		look.passAll(batch)
	}
}

// lookForRejections moves the groups that follow hashes to feeds of their own,
// which look the hashes up, until those have passed a time.
func (l *lane) lookForRejections(through event.Timestamp) {
	for _, g := range l.groups {
		if len(g.hashes) > 0 {
			g.startOwn()
			g.missed = event.Later(g.missed, event.End(through))
			g.own.Wake()
		}
	}
}

func (l *lane) lag() (lag time.Duration) {
	head := l.feeds.cfg.Chain.Now()
	if l.tail != nil {
		lag = l.tail.Lag(head)
	}
	for s := range l.owned {
		if !s.own.parked {
			lag = max(lag, s.own.Lag(head))
		}
	}
	return lag
}
