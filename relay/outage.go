package relay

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
