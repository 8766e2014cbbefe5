package relay

import (
	"maps"
	"slices"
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
