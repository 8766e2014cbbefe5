package feed

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"

	"subrelay/internal/event"
	"subrelay/internal/fair"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/memory"
	"subrelay/internal/source/chain"
	"subrelay/internal/types"
	"subrelay/metrics"
	"subrelay/poller"
)

// Config holds the feeds' settings and the parts that they work with.
type Config struct {
	Chain      *chain.Chain
	Scheduler  *poller.Scheduler // whose head feed is the chain
	Allowances *match.Allowances
	Memory     *memory.Ledger
	Processors *fair.Gate
	Metrics    *metrics.Metrics

	Mode            Mode
	PollInterval    time.Duration
	BatchSize       int
	RequestRate     int           // the mirror node's budget a second; 0 is no limit
	OutageLimit     time.Duration // 0 is for ever
	MaxReplayBlocks uint64        // 0 is no limit
}

// Feeds is all the following of the chain that one relay does.
type Feeds struct {
	cfg       Config
	streams   *stream.Streams
	types     map[string]*chainType
	typeNames map[*stream.Kind]string

	replayTurns *fair.Gate                 // held by the replays that are reading
	filters     *lru.Cache[string, Filter] // by family

	mu           sync.Mutex
	lanes        map[stream.Set]*lane        // those in use
	checkpointed map[*member]time.Time       // when each had its last
	ranked       types.Sets[string, *member] // those that are replaying, by their rank's owner
	unsent       map[any]int                 // pages that each client's replays have read
	mailboxes    map[string]*mailbox         // by IP
}

// New returns the feeds of some types. The scheduler must call [Feeds.Tick].
func New(cfg Config, list ...Type) *Feeds {
	f := &Feeds{
		cfg: cfg, types: map[string]*chainType{}, typeNames: map[*stream.Kind]string{},
		checkpointed: map[*member]time.Time{},
		lanes:        map[stream.Set]*lane{}, ranked: types.Sets[string, *member]{}, unsent: map[any]int{},
		mailboxes: map[string]*mailbox{}, replayTurns: fair.NewGate(readingReplays),
	}
	f.filters, _ = lru.New[string, Filter](sharedFilters) // fails for no size above 0
	for _, t := range list {
		f.types[t.Name()] = &chainType{f, t.Name(), t.Parse, t.Numbering()}
		for _, kind := range t.Kinds() {
			f.typeNames[kind] = t.Name()
		}
	}
	f.streams = stream.New(cfg.Chain, slices.Collect(maps.Keys(f.typeNames))...)
	cfg.Scheduler.AddBackground(feedFunc(f.streams.Recheck), upkeep("rechecks", 1, ""))
	cfg.Chain.OnReset(f.reset)
	return f
}

// Types returns the types as the relay takes them.
func (f *Feeds) Types() (list []types.Type) {
	for _, t := range f.types {
		list = append(list, t)
	}
	return list
}

// Chain returns the chain that is followed.
func (f *Feeds) Chain() *chain.Chain { return f.cfg.Chain }

// BeforeUnsettled returns a cursor before all that can still turn up behind another.
func (f *Feeds) BeforeUnsettled(c event.Cursor) event.Cursor { return f.streams.BeforeUnsettled(c) }

// Tick chooses the feeds for the next polls, and ends what cannot go on.
func (f *Feeds) Tick() {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.serveFleet()
	for _, l := range f.lanes {
		l.plan()
		l.checkOutage()
		l.checkHistory()
	}
	f.checkHeadAge()
	f.giveCheckpoints()
}

// Lag returns how far the slowest live feed is behind the head.
func (f *Feeds) Lag() (lag time.Duration) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, l := range f.lanes {
		lag = max(lag, l.lag())
	}
	return lag
}

// upkeep returns a class of background work for an IP, or for the relay itself.
func upkeep(name string, slots int, ip string) poller.Class {
	return poller.Class{Name: name, Slots: slots, Claim: fair.Claim{Work: fair.Upkeep, IP: ip}}
}

type feedFunc func(context.Context) (more bool, err error)

func (do feedFunc) Poll(ctx context.Context) (bool, error) { return do(ctx) }

// feed is a cursor that is on the schedule.
type feed struct {
	*poller.Cursor
	*poller.Job
	look    *secondLook
	stopped bool
	parked  bool // it waits for a notice
	pruned  bool // no mirror node reaches back to it any more
}

// follow has add schedule a cursor. It calls prepare for each batch, and then what
// that returns: under the lock, and never after stop.
func (f *Feeds) follow(add func(poller.Feed) *poller.Job, read event.Reader, start event.Position, look *secondLook, prepare func(*secondLook, event.Batch) (deliver func())) *feed {
	one := &feed{look: look}
	one.Cursor = poller.NewCursor(f.notingPruned(one, read), start, func(batch event.Batch) {
		deliver := prepare(look, batch)
		f.mu.Lock()
		defer f.mu.Unlock()
		if !one.stopped {
			deliver()
		}
	})
	one.Job = add(one.Cursor)
	return one
}

func (f *feed) stop() {
	f.stopped, f.look.feedDone = true, true
	f.Stop()
}
