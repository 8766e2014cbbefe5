package relay

import "subrelay/internal/source/chain"

// The leader of a fleet is an ordinary relay, whose chain publishes what its
// tails read. All that the registry adds is to run the tails that others want.

func (r *Relay) serveFleet() {
	for _, kind := range chain.Kinds() {
		if wanted := r.cfg.Chain.Wanted(kind); wanted || r.lanes[kind] != nil {
			l := r.laneFor(kind)
			l.wanted = wanted
			l.closeIfUnused()
		}
	}
}

// FitToLead reports whether the relay could follow the chain for a fleet.
func (r *Relay) FitToLead() bool { return r.cfg.Chain.Reachable() }

// Absorb takes an update from the fleet's leader, and delivers it without
// waiting for a tick.
func (r *Relay) Absorb(update []byte) {
	kind, news := r.cfg.Chain.Absorb(update)
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range r.lanes {
		if news && l.kind&kind != 0 && l.tail != nil {
			l.tail.Wake()
		}
	}
}
