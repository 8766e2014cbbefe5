package relay

import (
	"context"
	"log/slog"
	"sync"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/resource"
	"subrelay/internal/store"
	"subrelay/internal/types/filters"
	"subrelay/metrics"
	"subrelay/poller"
	"subrelay/ratelimit"
)

// Config holds a relay's settings and the parts that it works with.
type Config struct {
	Chain     *chain.Chain
	Limiter   ratelimit.Limiter
	Store     *store.Store
	Filters   filters.Backend // nil keeps them in memory
	Resources resource.Types
	Bus       Bus // nil for a relay on its own
	Metrics   *metrics.Metrics
	Log       *slog.Logger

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
	cfg       Config
	scheduler *poller.Scheduler
	types     map[string]subscriptionType
	filters   *filters.Registry

	replayTurns chan struct{} // held by the replays that are reading
	errands     chan func(context.Context)
	awaited     sync.Map // a grant's id to the channel for its outcomes

	mu      sync.Mutex
	lanes   map[chain.Kind]*lane // those in use
	watches map[target]*watch

	allowances allowances

	openings sets[string, *subscription] // the streams of stored subscriptions, by record
	rivals   sets[string, *subscription] // those that are replaying, by user

	users       map[auth.User]*presence
	unsure      map[*presence]struct{} // those that may lack a grant
	leaving     map[string]*presence   // by the word that will end each
	connections map[string]*Client     // those that have asked for an id
}

// New returns a relay with no subscriptions. It delivers nothing until [Relay.Run].
func New(cfg Config) *Relay {
	r := &Relay{
		cfg:         cfg,
		scheduler:   poller.New(poller.Config{Interval: cfg.PollInterval, BatchSize: cfg.BatchSize, Log: cfg.Log}, cfg.Chain),
		lanes:       map[chain.Kind]*lane{},
		watches:     map[target]*watch{},
		users:       map[auth.User]*presence{},
		unsure:      map[*presence]struct{}{},
		leaving:     map[string]*presence{},
		connections: map[string]*Client{},
		openings:    sets[string, *subscription]{},
		rivals:      sets[string, *subscription]{},

		replayTurns: make(chan struct{}, readingReplays),
		errands:     make(chan func(context.Context), maxErrands),
	}
	r.types = r.subscriptionTypes()
	if cfg.Filters == nil {
		cfg.Filters = filters.NewMemory()
	}
	r.filters = filters.New(filterSource{r}, cfg.Filters)
	if cfg.Chain != nil { // which a program outside this module cannot give
		r.scheduler.AddBackground(feedFunc(cfg.Chain.Recheck), poller.Class{Name: "rechecks", Slots: 1})
		cfg.Chain.OnReset(r.reset)
	}
	r.exportAbortCauses()
	return r
}

// Run polls and delivers until ctx ends.
func (r *Relay) Run(ctx context.Context) {
	var tasks sync.WaitGroup
	defer tasks.Wait()
	tasks.Go(func() { r.keepRecords(ctx) })
	tasks.Go(func() { r.runErrands(ctx) })
	tasks.Go(func() { r.keepAsking(ctx) })
	tasks.Go(func() { r.filters.Run(ctx) })
	r.scheduler.Run(ctx, r.tick)
}

func (r *Relay) tick() {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.serveFleet()
	r.checkBus()
	for _, l := range r.lanes {
		l.plan()
		l.checkOutage()
		l.checkHistory()
	}
	r.checkHeadAge()
}

// Lag returns how far the slowest live feed is behind the head.
func (r *Relay) Lag() (lag time.Duration) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, l := range r.lanes {
		lag = max(lag, l.lag())
	}
	return lag
}

type feedFunc func(context.Context) (more bool, err error)

func (f feedFunc) Poll(ctx context.Context) (bool, error) { return f(ctx) }

// feed is a cursor that is on the schedule.
type feed struct {
	*poller.Cursor
	*poller.Job
	look    *secondLook
	stopped bool
	pruned  bool // no mirror node reaches back to it any more
}

// follow has add schedule a cursor. It calls deliver under the lock, and never after stop.
func (r *Relay) follow(add func(poller.Feed) *poller.Job, read event.Reader, start event.Position, look *secondLook, deliver func(*secondLook, event.Batch)) *feed {
	f := &feed{look: look}
	f.Cursor = poller.NewCursor(r.notingPruned(f, read), start, func(batch event.Batch) {
		r.mu.Lock()
		defer r.mu.Unlock()
		if !f.stopped {
			deliver(look, batch)
		}
	})
	f.Job = add(f.Cursor)
	return f
}

func (f *feed) stop() {
	f.stopped, f.look.feedDone = true, true
	f.Stop()
}
