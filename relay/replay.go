package relay

import (
	"context"
	"errors"
	"math"

	"subrelay/internal/event"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/poller"
	"subrelay/ratelimit"
)

// How many replays read at a time. Reads and address checks queue for the
// request budget behind these, and an IP with many replays gets no more of it.
const (
	readingReplays      = 8
	readingReplaysPerIP = 2
)

// replay is the feed of one subscription that starts in the past. The
// subscription is a member of its group from the start, but takes nothing from
// it until the handover is done.
//
// Only Poll changes a replay's progress, and it does so under the relay's lock.
type replay struct {
	subscription *subscription
	job          *poller.Job
	read         event.Reader
	look         *secondLook
	handover

	firstBlock  uint64
	began, seen event.Timestamp // began is 0 until the bounds have been located
	end         event.Timestamp // of the last block, unless that is still to come
	level       bool            // it has given all that the mirror node shows
	idle        bool            // it has nothing to read at once, though it may be holding events back
	unsent      *page           // the rest of one, while its reader is full
}

// page is one read of a replay.
type page struct {
	matches []match          // that are yet to be given
	had     []event.Position // of all its matches
	final   event.Timestamp  // when it was read, which may be long before it is given
	reached event.Position
	seen    event.Timestamp
	more    bool
	last    bool // it reaches the end of the history
}

// startReplay takes over the subscription's slot for a replay.
func (s *subscription) startReplay(head event.Position) {
	r := s.client.relay
	read := r.cfg.Chain.WithRejections(r.cfg.Chain.History(s.group.kind, s.group.logQueries()), s.group.hashes)
	p := &replay{subscription: s, read: read, handover: handover{s.last, head}, end: math.MaxInt64}
	p.firstBlock = max(s.bounds.after.block, s.furthest.block)
	p.look = r.lookAgain(s.group.selection(), s.last, s.client.ip, s)
	p.job = r.scheduler.AddBackground(p, poller.Class{Name: "replay " + s.client.ip, Slots: readingReplaysPerIP})
	if s.replay = p; s.opens != nil {
		r.rivals.add(s.opens.user, s)
	}
	r.cfg.Metrics.Replaying(1)
}

func (s *subscription) stopReplay() {
	if r := s.client.relay; s.replay != nil {
		s.replay.job.Stop()
		s.replay.look.feedDone = true
		s.replay.keep(nil)
		if s.replay = nil; s.opens != nil {
			r.rivals.remove(s.opens.user, s)
		}
		s.client.limiter.Release(ratelimit.Replay, s.client.ip, 1)
		r.cfg.Metrics.Replaying(-1)
	}
}

// Poll implements [poller.Feed].
func (p *replay) Poll(ctx context.Context) (more bool, err error) {
	s, r := p.subscription, p.subscription.client.relay
	next, mayRead := p.next()
	if mayRead {
		next, err = p.fetch(ctx)
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case s.replay != p:
		return false, nil
	case err != nil:
		p.fail(err)
		return false, err
	case next == nil:
		return false, nil
	}
	if next.matches = p.deliver(next.matches); len(next.matches) > 0 {
		p.keep(next)
		return false, nil
	}
	p.keep(nil)
	p.advance(next)
	return next.more, nil
}

// next returns the page that is left over, or else whether to read another.
// None of a client's replays reads while one has a page left over, so a reader
// that has stalled pins no more of them than were being read.
func (p *replay) next() (unsent *page, mayRead bool) {
	s := p.subscription
	s.client.relay.mu.Lock()
	defer s.client.relay.mu.Unlock()
	return p.unsent, s.client.unsentPages == 0 && s.sink.Ready() && !s.outranked()
}

func (p *replay) keep(unsent *page) {
	c := p.subscription.client
	if p.unsent != nil {
		c.unsentPages--
	}
	if p.unsent = unsent; unsent != nil {
		c.unsentPages++
	}
}

// fetch reads and matches the next page, outside the lock that live feeds need.
func (p *replay) fetch(ctx context.Context) (*page, error) {
	turns := p.subscription.client.relay.replayTurns
	select {
	case turns <- struct{}{}:
		defer func() { <-turns }()
	case <-ctx.Done():
		return nil, ctx.Err()
	}
	if p.began == 0 {
		if err := p.locate(ctx); err != nil {
			return nil, err
		}
	}
	goal, final := p.goal(), p.subscription.client.relay.cfg.Chain.Final()
	batch, err := p.read(ctx, p.reached)
	if err != nil {
		return nil, err
	}
	matches, err := p.subscription.group.collectAll(batch.Events)
	last := batch.Seen > goal || (batch.Seen == goal && !batch.More) // one time can span pages
	return &page{matches, positionsOf(matches), final, batch.Reached, batch.Seen, batch.More, last}, err
}

// locate finds the times of the subscription's first and last block.
func (p *replay) locate(ctx context.Context) error {
	r, b := p.subscription.client.relay, p.subscription.bounds
	start, err := r.locateStart(ctx, p.firstBlock, b.position)
	end := event.End(p.end)
	if head, _ := r.cfg.Chain.Head(); err == nil && b.last < head.Number {
		end, err = r.cfg.Chain.Before(ctx, max(b.last+1, p.firstBlock))
	}
	if err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	p.reached = event.Later(p.reached, start)
	p.look.skipTo(p.reached)
	p.began, p.seen, p.end = p.reached.Time, p.reached.Time, end.Time
	return nil
}

// goal returns the time at which the history ends, for now.
func (p *replay) goal() event.Timestamp {
	return min(p.end, p.subscription.client.relay.cfg.Chain.Now().Time)
}

// deliver gives one result at a time while the reader keeps up, since a whole
// page could be more than it may fall behind. It returns those that are left.
func (p *replay) deliver(matches []match) []match {
	s := p.subscription
	due := s.due(matches)
	for len(due) > 0 && s.sink.Ready() {
		n := s.group.inFirstResult(due)
		s.group.metrics.Notified(s.give(p.look.trail, due[:n], nil))
		due = due[n:]
	}
	return due
}

// advance moves past a page that has been delivered.
func (p *replay) advance(past *page) {
	s := p.subscription
	p.reached, p.seen, p.level, p.idle = past.reached, past.seen, p.level || past.last, !past.more
	s.advance(p.look.trail, p.reached)
	p.look.pass(past.had, p.reached, past.final)
	if p.done() || !p.reached.Before(event.End(p.end)) {
		s.stopReplay()
	}
}

func (p *replay) fail(err error) {
	limit := p.subscription.client.relay.cfg.OutageLimit
	switch {
	case mirror.IsPruned(err):
		p.subscription.abort(historyPruned)
	case errors.Is(err, chain.ErrReset):
		p.subscription.abort(networkReset)
	case errors.Is(err, errTooCostly):
		p.subscription.abort(tooCostly)
	case limit > 0 && p.job.FailingFor() >= limit:
		p.subscription.abort(mirrorDown)
	}
}

// Status is how far a subscription has got.
type Status struct {
	// Replaying is set until it has been given all the history that it asked for.
	Replaying bool `json:"replaying"`

	// Progress is the share of that history, by time, from 0 to 1.
	Progress float64 `json:"progress"`
}

// Status returns the status of one of the client's own subscriptions.
func (c *Client) Status(id string) (Status, error) {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	s := c.subscriptions[id]
	switch {
	case s == nil:
		return Status{}, unknownSubscription()
	case s.replay == nil || s.replay.level:
		return Status{Progress: 1}, nil
	}
	p := s.replay
	return Status{true, min(1, float64(p.seen-p.began)/float64(max(1, p.goal()-p.began)))}, nil
}
