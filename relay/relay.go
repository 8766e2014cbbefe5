package relay

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"subrelay/internal/bus"
	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/memory"
	"subrelay/internal/types"
	"subrelay/metrics"
	"subrelay/ratelimit"
)

// Mode says how groups of log filters are polled.
type Mode string

// The values of POLL_MODE.
const (
	Auto            Mode = "auto"
	Shared          Mode = "shared"
	PerSubscription Mode = "per-subscription"
)

// Config holds the settings of a relay and of its parts.
type Config struct {
	Limiter ratelimit.Limiter
	Bus     Bus // nil for a relay on its own
	Metrics *metrics.Metrics
	Log     *slog.Logger

	Memory     *memory.Ledger // nil counts nothing
	Processors *fair.Gate     // for work that keeps one busy; nil is open

	// Parts returns the types and the rest. Without it there are none.
	Parts func(Config, types.Host) types.Parts

	Mode         Mode
	PollInterval time.Duration
	BatchSize    int
	RequestRate  int // the mirror node's budget a second; 0 is no limit

	PerClient         ratelimit.Limit
	TTL               time.Duration // 0 is for ever
	OutageLimit       time.Duration // likewise
	MaxReplayBlocks   uint64        // 0 is no limit
	ValidateAddresses bool
	AuthRequired      bool
	RecordSize        ratelimit.Limit // of a stored subscription's filters, in bytes
}

// Relay is the registry.
type Relay struct {
	cfg   Config
	bus   *bus.Bus
	parts types.Parts
	types map[string]subscriptionType

	sinkTurn sync.Mutex // held while a [Sink] is called

	mu     sync.Mutex
	groups map[string]*group // by the digest of their key
}

type subscriptionType struct {
	types.Type
	metrics *metrics.Type
}

// New returns a relay with no subscriptions. It delivers nothing until [Relay.Run].
func New(cfg Config) *Relay {
	r := &Relay{cfg: cfg, bus: bus.New(cfg.Bus), types: map[string]subscriptionType{}, groups: map[string]*group{}}
	r.bus.OnMissed(func() { cfg.Log.Warn("messages from the fleet may have been lost") })
	if cfg.Parts != nil {
		r.parts = cfg.Parts(cfg, host{r})
	}
	for _, t := range r.parts.Types {
		r.types[t.Name()] = subscriptionType{t, cfg.Metrics.Type(t.Name())}
	}
	for cause := range event.Causes { // so that the first abort is an increase
		cfg.Metrics.Aborted(cause.Label(), 0)
	}
	return r
}

// Run polls and delivers until ctx ends.
func (r *Relay) Run(ctx context.Context) {
	var tasks sync.WaitGroup
	for _, task := range r.parts.Tasks {
		tasks.Go(func() { task(ctx) })
	}
	<-ctx.Done()
	tasks.Wait()
}
