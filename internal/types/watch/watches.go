// Package watch is the type resource: subscriptions to a thing's changes, which
// are found by polling its source, or published by a back end.
package watch

import (
	"sync"
	"time"

	"subrelay/internal/bus"
	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/match"
	"subrelay/internal/memory"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/resource"
	"subrelay/metrics"
	"subrelay/poller"
)

// Config holds the watches' settings and the parts that they work with.
type Config struct {
	Resources  resource.Types
	Chain      *chain.Chain
	Scheduler  *poller.Scheduler
	Bus        *bus.Bus
	Allowances *match.Allowances
	Memory     *memory.Ledger
	Processors *fair.Gate
	Metrics    *metrics.Metrics

	PollInterval time.Duration
	OutageLimit  time.Duration // 0 is for ever
}

// Watches is all the resources that one relay watches.
type Watches struct {
	cfg Config

	mu      sync.Mutex
	watches map[Target]*watch
}

// New returns the type. The scheduler must call [Watches.Tick].
func New(cfg Config) *Watches {
	ws := &Watches{cfg: cfg, watches: map[Target]*watch{}}
	cfg.Bus.Handle("changes", ws.receive)
	cfg.Bus.OnMissed(ws.missed)
	cfg.Chain.OnReset(ws.reset)
	return ws
}

// Tick ends the subscriptions whose source has been away for the whole outage
// limit, so that its silence is not taken for a resource that does not change.
func (ws *Watches) Tick() {
	limit := ws.cfg.OutageLimit
	if limit == 0 {
		return
	}
	ws.mu.Lock()
	defer ws.mu.Unlock()
	if ws.cfg.Bus.CutOffFor() >= limit {
		ws.abort(isPublished, event.BusDown, 0)
	}
	if ws.cfg.Chain.StaleFor() >= limit {
		ws.abort(isPolledOnChain, event.HeadStale, limit)
	}
}

// missed tells those who listen for published changes, which nothing can bring back.
func (ws *Watches) missed() {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	ws.abort(isPublished, event.MessagesMissed, 0)
}

// reset ends all that is polled on the chain, and then lets that change to the new one.
func (ws *Watches) reset(change func()) {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	ws.abort(isPolledOnChain, event.NetworkReset, 0)
	for _, w := range ws.watches {
		if w.typ.OnChain() { // a published one: its back end goes on, but not its snapshot
			w.snapshot = nil
		}
	}
	change()
}

func isPublished(t *resource.Type) bool     { return t.Published }
func isPolledOnChain(t *resource.Type) bool { return t.OnChain() && !t.Published }

// abort ends the members of some types that are at least of a given age.
func (ws *Watches) abort(of func(*resource.Type) bool, cause event.Cause, age time.Duration) {
	for _, w := range ws.watches {
		if of(w.typ) {
			abortAll(w.members(), cause, age)
		}
	}
}
