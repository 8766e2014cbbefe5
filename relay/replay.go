package relay

import (
	"context"
	"errors"

	"subrelay/internal/chain"
	"subrelay/internal/mirror"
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
	read         chain.Reader
	handover

	began, seen mirror.Timestamp
	level       bool // it has given all that the mirror node shows
}

// startReplay takes over the subscription's slot for a replay.
func (s *subscription) startReplay(head chain.Position) {
	r := s.client.relay
	p := &replay{subscription: s, read: r.cfg.Chain.History(s.group.kind, s.group.queries), handover: handover{s.last, head}}
	p.job = r.scheduler.AddBackground(p, poller.Class{Name: "replay " + s.client.ip, Slots: readingReplaysPerIP})
	if s.replay = p; s.opens != nil {
		r.rivals.add(s.opens.user, s)
	}
	r.cfg.Metrics.Replaying(1)
}

func (s *subscription) stopReplay() {
	if r := s.client.relay; s.replay != nil {
		s.replay.job.Stop()
		if s.replay = nil; s.opens != nil {
			r.rivals.remove(s.opens.user, s)
		}
		r.cfg.Limiter.Release(ratelimit.Replay, s.client.ip, 1)
		r.cfg.Metrics.Replaying(-1)
	}
}

// Poll implements [poller.Feed].
func (p *replay) Poll(ctx context.Context) (more bool, err error) {
	s, r := p.subscription, p.subscription.client.relay
	if !p.mayRead() {
		return false, nil
	}
	select {
	case r.replayTurns <- struct{}{}:
		defer func() { <-r.replayTurns }()
	case <-ctx.Done():
		return false, ctx.Err()
	}
	after := p.reached
	if p.began == 0 {
		after, err = r.cfg.Chain.Before(ctx, s.bounds.after.block)
		after = mirror.Later(after, p.reached)
	}
	var batch chain.Batch
	if err == nil {
		batch, err = p.read(ctx, after)
	}
	var matches []match
	for _, e := range batch.Events { // outside the lock, which live feeds need
		matches = s.group.collect(matches, &subject{Event: e})
	}

	r.mu.Lock()
	defer r.mu.Unlock()
	switch {
	case s.replay != p:
		return false, nil
	case err != nil:
		p.fail(err)
		return false, err
	case p.began == 0:
		p.began = after.Time
	}
	p.advance(batch, matches)
	return batch.More, nil
}

func (p *replay) mayRead() bool {
	r := p.subscription.client.relay
	r.mu.Lock()
	defer r.mu.Unlock()
	return p.subscription.sink.Ready() && !p.subscription.outranked()
}

func (p *replay) advance(batch chain.Batch, matches []match) {
	s := p.subscription
	s.group.metrics.Notified(s.give(matches, nil))
	p.reached, p.seen, p.level = batch.Reached, batch.Seen, p.level || !batch.More
	s.last = mirror.Later(s.last, p.reached)

	n := len(batch.Events)
	if pastEnd := n > 0 && batch.Events[n-1].Block > s.bounds.last; p.done() || pastEnd {
		s.stopReplay()
	}
}

func (p *replay) fail(err error) {
	limit := p.subscription.client.relay.cfg.OutageLimit
	if pruned, ok := errors.AsType[*chain.PrunedError](err); ok {
		p.subscription.abort(abortCause{"pruned", pruned.Error()})
	} else if limit > 0 && p.job.FailingFor() >= limit {
		p.subscription.abort(outage())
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
	return Status{true, float64(p.seen-p.began) / float64(max(1, c.relay.cfg.Chain.Now().Time-p.began))}, nil
}
