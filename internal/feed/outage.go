package feed

import (
	"context"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// checkOutage ends the subscriptions that the mirror node has failed for the
// whole outage limit, so that their silence is not taken for a quiet chain.
func (l *lane) checkOutage() {
	limit := l.feeds.cfg.OutageLimit
	if limit == 0 {
		return
	}
	headless := l.feeds.cfg.Scheduler.Head().FailingFor() >= limit
	fails := func(f *feed) bool { return f == nil || f.FailingFor() >= limit }
	if !headless && !fails(l.tail) && len(l.owned) == 0 {
		return
	}
	tailFails := fails(l.tail)
	for _, g := range l.groups {
		if fed := g.fedBy(); headless || ((fed.own.isParked() || fails(fed.own)) && (!fed.done() || tailFails)) {
			g.abort(event.MirrorDown, limit)
		}
	}
}

// checkHeadAge does the same for a mirror node that answers, but imports nothing.
func (f *Feeds) checkHeadAge() {
	limit := f.cfg.OutageLimit
	if limit == 0 || f.cfg.Chain.StaleFor() < limit {
		return
	}
	for _, l := range f.lanes {
		l.abort(event.HeadStale, limit)
	}
}

// reset ends every member, and then lets the chain change to the new one. Under
// one lock, nobody can start on the old chain and hear of the new.
func (f *Feeds) reset(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, l := range f.lanes {
		l.end(event.NetworkReset)
	}
	change()
}

// notingPruned returns a reader that marks a feed when its past has been pruned.
func (f *Feeds) notingPruned(one *feed, read event.Reader) event.Reader {
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		batch, err := read(ctx, after)
		if mirror.IsPruned(err) {
			f.mu.Lock()
			defer f.mu.Unlock()
			one.pruned = true
		}
		return batch, err
	}
}

// checkHistory ends the subscriptions whose feed can never go on.
func (l *lane) checkHistory() {
	for s, o := range l.owned {
		if s.own.pruned {
			o.abortAll(event.HistoryPruned)
		}
	}
	if l.tail != nil && l.tail.pruned {
		l.end(event.HistoryPruned)
	}
}

// end ends all of the lane's subscriptions and feeds. If the fleet wants the
// tail, the next tick starts it again at the head.
func (l *lane) end(cause event.Cause) {
	l.abort(cause, 0)
	l.stopTail()
}
