package relay

import (
	"context"
	"maps"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// checkOutage ends the subscriptions that the mirror node has failed for the
// whole outage limit, so that their silence is not taken for a quiet chain.
func (l *lane) checkOutage() {
	limit := l.relay.cfg.OutageLimit
	if limit == 0 {
		return
	}
	headless := l.relay.scheduler.Head().FailingFor() >= limit
	fails := func(f *feed) bool { return f == nil || f.FailingFor() >= limit }
	if !headless && !fails(l.tail) && len(l.owned) == 0 {
		return
	}
	tailFails := fails(l.tail)
	for _, g := range l.groups {
		if headless || (fails(g.own) && (!g.done() || tailFails)) {
			g.abort(mirrorDown, limit)
		}
	}
}

// checkHeadAge does the same for a mirror node that answers, but imports nothing.
func (r *Relay) checkHeadAge() {
	limit := r.cfg.OutageLimit
	if limit == 0 || r.cfg.Chain.StaleFor() < limit {
		return
	}
	for _, g := range r.chainGroups() {
		g.abort(headStale, limit)
	}
}

// chainGroups returns the groups that hear of the chain: of its events, or of
// the resources that are polled on the mirror node.
func (r *Relay) chainGroups() (groups []*group) {
	for _, l := range r.lanes {
		groups = slices.AppendSeq(groups, maps.Values(l.groups))
	}
	for _, w := range r.watches {
		if w.typ.OnChain() && !w.typ.Published {
			groups = slices.AppendSeq(groups, maps.Values(w.groups))
		}
	}
	return groups
}

// notingPruned returns a reader that marks f when its past has been pruned.
func (r *Relay) notingPruned(f *feed, read event.Reader) event.Reader {
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		batch, err := read(ctx, after)
		if mirror.IsPruned(err) {
			r.mu.Lock()
			defer r.mu.Unlock()
			f.pruned = true
		}
		return batch, err
	}
}

// checkHistory ends the subscriptions whose feed can never go on.
func (l *lane) checkHistory() {
	for g := range l.owned {
		if g.own.pruned {
			g.abort(historyPruned, 0)
		}
	}
	if l.tail != nil && l.tail.pruned {
		l.abort(historyPruned)
	}
}

// abort ends all of the lane's subscriptions and feeds. If the fleet wants the
// tail, the next tick starts it again at the head.
func (l *lane) abort(cause abortCause) {
	for _, g := range l.groups {
		g.abort(cause, 0)
	}
	l.stopTail()
}
