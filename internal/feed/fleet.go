package feed

// The leader of a fleet is an ordinary relay, whose streams publish what its
// tails read. All that the feeds add is to run the tails that others want.

func (f *Feeds) serveFleet() {
	for _, kind := range f.streams.Kinds() {
		if wanted := f.streams.Wanted(kind); wanted || f.lanes[kind.ID()] != nil {
			l := f.laneFor(kind.ID())
			l.wanted = wanted
			l.closeIfUnused()
		}
	}
}

// FitToLead reports whether the relay could follow the chain for a fleet.
func (f *Feeds) FitToLead() bool { return f.cfg.Chain.Reachable() }

// Absorb takes an update from the fleet's leader, and delivers it without
// waiting for a tick.
func (f *Feeds) Absorb(update []byte) {
	news := f.streams.Absorb(update)
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, l := range f.lanes {
		if l.kinds&news != 0 && l.tail != nil {
			l.tail.Wake()
		}
	}
}
