package feed

import (
	"context"
	"errors"
	"math"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/poller"
)

// How many replays read at a time. Reads and address checks queue for the
// request budget behind these, and an IP with many replays gets no more of it.
const (
	readingReplays      = 8
	readingReplaysPerIP = 2
)

// A replay whose reader is full waits this long for it, before it leaves off until the next tick.
const (
	readerWait   = 100 * time.Millisecond
	readerGlance = 2 * time.Millisecond
)

// usualPage is the memory that there must be room for before a replay reads.
const usualPage = 96 << 10

// replay is the feed of one subscription that starts in the past. The
// subscription is a member of its group from the start, but takes nothing from
// it until the handover is done.
//
// Only Poll changes a replay's progress, and it does so under the feeds' lock.
type replay struct {
	member *member
	job    *poller.Job
	read   event.Reader
	merged *stream.Buffers // what read holds back
	held   holding         // that, and the page that is left over
	look   *secondLook
	handover

	firstBlock  uint64
	began, seen event.Timestamp // began is 0 until the bounds have been located
	end         event.Timestamp // of the last block, unless that is still to come
	level       bool            // it has given all that the mirror node shows
	idle        bool            // it has nothing to read at once, though it may be holding events back
	flowing     bool            // its last poll gave the reader something
	unsent      *page           // the rest of one, while its reader is full
}

// page is one read of a replay.
type page struct {
	hits    []hit            // that are yet to be given
	had     []event.Position // of all its hits
	final   event.Timestamp  // when it was read, which may be long before it is given
	reached event.Position
	seen    event.Timestamp
	more    bool
	last    bool // it reaches the end of the history
	size    int
}

func (m *member) startReplay(head event.Position) {
	f, g, ip := m.feeds(), m.group, m.to.IP()
	merged, held := new(stream.Buffers), holding{account: f.cfg.Memory.Account(ip)}
	needs := g.selection(g.lane.kinds)
	read := f.cfg.Chain.WithRejections(f.streams.History(needs, merged), g.hashes)
	p := &replay{member: m, read: read, merged: merged, held: held, handover: handover{m.last, head}, end: math.MaxInt64}
	p.firstBlock = max(m.bounds.after.block, m.furthest.block)
	p.look = f.lookAgain(needs, m.last, ip, m)
	p.look.held = held
	p.job = f.cfg.Scheduler.AddBackground(p, poller.Class{Name: "replays", Slots: readingReplaysPerIP, Claim: fair.Claim{Work: fair.Replays, IP: ip}})
	m.replay = p
	if m.rank != nil {
		f.ranked.Add(m.rank.Owner, m)
	}
	f.cfg.Metrics.Replaying(1)
}

func (m *member) stopReplay() {
	if m.replay == nil {
		return
	}
	m.replay.job.Stop()
	m.replay.look.feedDone = true
	m.replay.keep(nil)
	m.replay.held.set(0)
	m.replay = nil
	if m.rank != nil {
		m.feeds().ranked.Remove(m.rank.Owner, m)
	}
	m.to.CaughtUp()
	m.feeds().cfg.Metrics.Replaying(-1)
}

// Poll implements [poller.Feed].
func (p *replay) Poll(ctx context.Context) (more bool, err error) {
	m, f := p.member, p.member.feeds()
	p.awaitReader(ctx)
	next, mayRead := p.next()
	reading := holding{account: p.held.account}
	defer reading.set(0)
	// One that holds events back goes on regardless, since nothing else frees those.
	noRoom := mayRead && p.merged.Size() == 0 && !reading.take(usualPage)
	if mayRead && !noRoom {
		next, err = p.fetch(ctx, &reading)
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	switch {
	case m.replay != p:
		return false, nil
	case err != nil:
		p.keep(p.unsent) // a read that failed may have filled the buffers
		p.fail(err)
		return false, err
	case next == nil:
		p.idle = p.idle || noRoom // those that it outranks may have the room that it waits for
		return false, nil
	}
	left := p.deliver(next.hits)
	if p.flowing, next.hits = len(left) < len(next.hits), left; len(left) > 0 {
		p.keep(next)
		return p.flowing, nil
	}
	p.keep(nil)
	p.advance(next)
	return next.more, nil
}

// awaitReader gives one that has been taking results a moment to make room for more.
func (p *replay) awaitReader(ctx context.Context) {
	f := p.member.feeds()
	isFull := func() bool {
		f.mu.Lock()
		defer f.mu.Unlock()
		return p.member.replay == p && !p.member.receiver.Ready()
	}
	for until := time.Now().Add(readerWait); p.flowing && ctx.Err() == nil && time.Now().Before(until) && isFull(); {
		time.Sleep(readerGlance)
	}
	p.flowing = false
}

// next returns the page that is left over, or else whether to read another.
// None of a client's replays reads while one has a page left over, so a reader
// that has stalled pins no more of them than were being read.
func (p *replay) next() (unsent *page, mayRead bool) {
	m := p.member
	m.feeds().mu.Lock()
	defer m.feeds().mu.Unlock()
	return p.unsent, m.feeds().unsent[m.to.Client()] == 0 && m.receiver.Ready() && !m.outranked()
}

func (p *replay) keep(unsent *page) {
	pages, client := p.member.feeds().unsent, p.member.to.Client()
	if p.unsent != nil {
		pages[client]--
	}
	if unsent != nil {
		pages[client]++
	}
	if pages[client] == 0 {
		delete(pages, client)
	}
	p.unsent = unsent
	size := p.merged.Size()
	if unsent != nil {
		size += unsent.size
	}
	p.held.set(size)
}

// fetch reads and matches the next page, outside the lock that live feeds need.
func (p *replay) fetch(ctx context.Context, reading *holding) (*page, error) {
	f, next := p.member.feeds(), new(page)
	var events []*event.Event
	err := f.replayTurns.Do(ctx, func() (err error) {
		events, err = p.readInto(ctx, next)
		return err
	})
	if err != nil {
		return nil, err
	}
	reading.set(stream.SizeOf(events))
	w, err := f.collectFor(ctx, p.member, p.member.group.render, events)
	for i := range w.hits { // an old event may have the block of an earlier one, from the page of another replay
		w.hits[i].block = max(w.hits[i].block, p.firstBlock)
	}
	next.hits, next.had, next.size = w.hits, positionsOf(w.hits), sizeOfHits(w.hits)
	return next, err
}

// readInto returns the events of the next page, and notes how far they go.
func (p *replay) readInto(ctx context.Context, next *page) ([]*event.Event, error) {
	if p.began == 0 {
		if err := p.locate(ctx); err != nil {
			return nil, err
		}
	}
	if err := p.locateEnd(ctx); err != nil {
		return nil, err
	}
	goal, final := p.goal(), p.member.feeds().streams.Final()
	batch, err := p.read(ctx, p.reached)
	next.final, next.reached, next.seen, next.more = final, batch.Reached, batch.Seen, batch.More
	next.last = batch.Seen > goal || (batch.Seen == goal && !batch.More) // one time can span pages
	return batch.Events, err
}

// locate finds the time of the subscription's start.
func (p *replay) locate(ctx context.Context) error {
	f := p.member.feeds()
	start, err := f.locateStart(ctx, p.firstBlock, p.member.bounds.position)
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	p.reached = event.Later(p.reached, start)
	p.look.skipTo(p.reached)
	p.began, p.seen = p.reached.Time, p.reached.Time
	return nil
}

// locateEnd finds the time of its last block, once that is behind the head.
func (p *replay) locateEnd(ctx context.Context) error {
	f, b := p.member.feeds(), p.member.bounds
	if head, _ := f.cfg.Chain.Head(); p.end != math.MaxInt64 || b.last >= head.Number {
		return nil
	}
	end, err := f.cfg.Chain.Before(ctx, max(b.last+1, p.firstBlock))
	if err != nil {
		return err
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	p.end, b.end = end.Time, end.Time
	return nil
}

// goal returns the time at which the history ends, for now.
func (p *replay) goal() event.Timestamp {
	return min(p.end, p.member.feeds().cfg.Chain.Now().Time)
}

// deliver gives one result at a time while the reader keeps up, since a whole
// page could be more than it may fall behind. It returns those that are left.
func (p *replay) deliver(hits []hit) []hit {
	m := p.member
	due := m.due(hits)
	for len(due) > 0 && m.receiver.Ready() {
		n := m.group.pack.first(due)
		m.group.Type.Notified(m.give(p.look.trail, due[:n], nil))
		due = due[n:]
	}
	return due
}

// advance moves past a page that has been delivered.
func (p *replay) advance(past *page) {
	m := p.member
	p.reached, p.seen, p.level, p.idle = past.reached, past.seen, p.level || past.last, !past.more
	m.advance(p.look.trail, p.reached)
	p.look.pass(past.had, p.reached, past.final)
	m.replayedAll = !p.reached.Before(event.End(p.end))
	if p.done() || m.replayedAll {
		m.stopReplay()
	}
}

func (p *replay) fail(err error) {
	limit := p.member.feeds().cfg.OutageLimit
	switch {
	case mirror.IsPruned(err):
		p.member.abort(event.HistoryPruned)
	case errors.Is(err, chain.ErrReset):
		p.member.abort(event.NetworkReset)
	case errors.Is(err, match.ErrTooCostly):
		p.member.abort(event.TooCostly)
	case limit > 0 && p.job.FailingFor() >= limit:
		p.member.abort(event.MirrorDown)
	}
}

func (m *member) Replaying() (replaying bool, progress float64) {
	f := m.feeds()
	f.mu.Lock()
	defer f.mu.Unlock()
	p := m.replay
	if p == nil || p.level {
		return false, 1
	}
	return true, min(1, float64(p.seen-p.began)/float64(max(1, p.goal()-p.began)))
}
