// Package watch is the type resource: subscriptions to a thing's changes, which
// are found by polling its source, or published by a back end.
//
// A change is decoded and encoded before the lock is taken. Under it, a round finds
// the groups that may hear, and gives them the shared bytes. What would cost an IP
// more than its free steps goes to its mailbox, which is worked outside the lock.
package watch

import (
	"sync"
	"time"

	"subrelay/internal/bus"
	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/match"
	"subrelay/internal/match/where"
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
	cfg     Config
	sources map[string]*fair.Gate // by name, for the polls of all IPs

	// publishing keeps two lists of changes from mingling. It is taken first.
	publishing sync.Mutex

	mu      sync.Mutex
	watches map[Target]*watch
	tenants map[string]*tenant // by IP
	last    uint64             // the number of the newest change

	conditions where.Index[*group] // of every family
	scopes     uint64              // the last in use there
}

// New returns the type. The scheduler must call [Watches.Tick].
func New(cfg Config) *Watches {
	ws := &Watches{cfg: cfg, sources: map[string]*fair.Gate{}, watches: map[Target]*watch{}, tenants: map[string]*tenant{}}
	for _, t := range cfg.Resources {
		ws.sources[t.Source] = fair.NewGate(pollsPerSource)
	}
	cfg.Bus.Handle("changes", ws.receive)
	cfg.Bus.OnMissed(ws.missed)
	cfg.Chain.OnReset(ws.reset)
	return ws
}

// Tick ends the subscriptions whose source has been away for the whole outage
// limit, so that its silence is not taken for a resource that does not change.
// It also settles whose turns each poll takes.
func (ws *Watches) Tick() {
	ws.mu.Lock()
	defer ws.mu.Unlock()
	for _, w := range ws.watches {
		if w.reading != nil {
			w.reading.reassign()
		}
	}
	limit := ws.cfg.OutageLimit
	if limit == 0 {
		return
	}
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
			w.recount()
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
