package relay_test

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"slices"
	"sync"
	"testing"
	"time"

	"go.uber.org/goleak"

	"subrelay/internal/parts"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/store"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

const (
	interval     = 500 * time.Millisecond
	timeout      = 2 * time.Second
	settleWindow = 8 * time.Second
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// setup is the settings of what lies under a relay.
type setup struct {
	nodes        int // mirror nodes, which differ in their hosts
	settleWindow time.Duration
	maxHeadAge   time.Duration
	fleet        chain.Fleet
	sources      parts.Sources // but for the chain
}

func plainSetup() setup { return setup{nodes: 1, settleWindow: settleWindow} }

func hostOf(node int) string { return fmt.Sprintf("node%d.invalid", node) }

// start runs a relay until stop is called. It fills in the parts that cfg lacks.
func start(upstream http.RoundTripper, cfg relay.Config) (r *relay.Relay, stop func()) {
	return plainSetup().start(upstream, cfg)
}

// startWith is start with some of the sources given.
func startWith(sources parts.Sources, upstream http.RoundTripper, cfg relay.Config) (r *relay.Relay, stop func()) {
	s := plainSetup()
	s.sources = sources
	return s.start(upstream, cfg)
}

func (s setup) start(upstream http.RoundTripper, cfg relay.Config) (r *relay.Relay, stop func()) {
	var urls []*url.URL
	for n := range s.nodes {
		urls = append(urls, &url.URL{Scheme: "http", Host: hostOf(n)})
	}
	client := mirror.New(mirror.Config{
		URLs: urls, Log: slog.New(slog.DiscardHandler),
		Timeout: timeout, SettleWindow: s.settleWindow, Budget: budget.New(cfg.RequestRate), Transport: upstream,
		Observe: func(string, int, time.Duration) {},
	})
	s.sources.Chain = chain.New(client, chain.Config{PollInterval: interval, SettleWindow: s.settleWindow, Fleet: s.fleet, MaxHeadAge: s.maxHeadAge})
	cfg.Metrics, cfg.Log, cfg.PollInterval = metrics.New("test", "test"), slog.New(slog.DiscardHandler), interval
	if cfg.Limiter == nil {
		cfg.Limiter = ratelimit.NewMemory(ratelimit.Limits{})
	}
	if s.sources.Store == nil {
		s.sources.Store = &store.Store{} // never asked, since nothing in it expires
	}
	if cfg.BatchSize == 0 {
		cfg.BatchSize = 20
	}
	cfg.Parts = s.sources.Parts
	r = relay.New(cfg)

	ctx, cancel := context.WithCancel(context.Background())
	var running sync.WaitGroup
	running.Go(func() { r.Run(ctx) })
	return r, func() { cancel(); running.Wait() }
}

// inbox is a sink that keeps what it is told.
type inbox struct {
	mu      sync.Mutex
	results [][]byte
	aborts  []string
	aborted time.Time

	// If pace is set, it is not ready once in that many times.
	pace, asked int
}

func (b *inbox) Deliver(results [][]byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.results = append(b.results, results...)
}

func (b *inbox) Abort(reason string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.aborts = append(b.aborts, reason)
	b.aborted = time.Now()
}

func (*inbox) Cancel() {}

func (b *inbox) Ready() bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.asked++
	return b.pace == 0 || b.asked%b.pace != 0
}

func (b *inbox) read() (results [][]byte, aborts []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.results), slices.Clone(b.aborts)
}

func (b *inbox) count() int {
	results, _ := b.read()
	return len(results)
}

// subscribe asks c for what i describes, and has it delivered to b.
func (b *inbox) subscribe(c *relay.Client, i interest) (id string, err error) {
	return b.subscribeWithin(c, i, bounds{})
}

func (b *inbox) subscribeWithin(c *relay.Client, i interest, within bounds) (id string, err error) {
	name, filter := i.request()
	params := map[string]json.RawMessage{}
	for _, part := range []any{filter, within} {
		if err := json.Unmarshal(encode(part), &params); err != nil {
			return "", err
		}
	}
	return c.Subscribe(context.Background(), name, encode(params), func(string) relay.Sink { return b })
}

// bounds is the params that say where a subscription starts and ends.
type bounds struct {
	FromBlock int             `json:"fromBlock,omitempty"`
	ToBlock   int             `json:"toBlock,omitempty"`
	After     json.RawMessage `json:"after,omitempty"`
}

func (b bounds) String() string { return fmt.Sprintf("blocks %d to %d", b.FromBlock, b.ToBlock) }

func encode(value any) []byte {
	text, err := json.Marshal(value)
	if err != nil {
		panic(err) // a mistake in the test
	}
	return text
}
