package main

import (
	"context"
	"encoding/json"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"sync"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/cluster"
	"subrelay/internal/config"
	"subrelay/internal/fair"
	"subrelay/internal/memory"
	"subrelay/internal/parts"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/upstream"
	"subrelay/internal/store"
	"subrelay/internal/transport/graphql/query"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
	"subrelay/wsserver"
)

// drainTimeout is how long clients get to take what is queued at shutdown.
const drainTimeout = 7 * time.Second

// app is the parts of a relay, wired together.
type app struct {
	cfg        *config.Config
	log        *slog.Logger
	metrics    *metrics.Metrics
	memory     *memory.Ledger
	processors *fair.Gate
	chain      *chain.Chain
	relay      *relay.Relay
	server     *wsserver.Server
	schema     *query.Schema  // nil if nothing needs it
	fleet      *cluster.Fleet // nil without Redis

	tasks   []func(context.Context) // run for as long as the relay does
	closers []io.Closer             // closed after that
}

// runRelay runs a relay until ctx ends. It calls started once it is listening.
func runRelay(ctx context.Context, cfg *config.Config, started func(addresses)) error {
	a := &app{cfg: cfg, log: newLogger(cfg), metrics: metrics.New(buildVersion(), cfg.Network)}
	defer a.close()
	limitHeap(a.log)
	if err := a.wire(ctx); err != nil {
		return err
	}
	servers, err := a.listen()
	if err != nil {
		return err
	}

	// The relay outlives ctx, to deliver while the sockets drain.
	background, stop := context.WithCancel(context.WithoutCancel(ctx))
	var workers sync.WaitGroup
	defer workers.Wait()
	defer stop()
	for _, task := range append(a.tasks, a.relay.Run, paceCollector) {
		workers.Go(func() { task(background) })
	}

	started(servers.addresses())
	return servers.serve(ctx, func(ctx context.Context) {
		a.log.Info("shutting down")
		a.server.Shutdown(ctx)
	})
}

func (a *app) close() {
	for _, part := range a.closers {
		part.Close()
	}
}

func (a *app) wire(ctx context.Context) error {
	tokens, err := a.newVerifier(ctx)
	if err != nil {
		return err
	}
	if err := a.joinFleet(); err != nil {
		return err
	}
	cfg, limiter := a.cfg, a.newLimiter()
	a.memory, a.processors = a.newLedger(), fair.Processors()
	mirrorNode := a.newMirror()
	resources, err := a.loadResources(mirrorNode)
	if err == nil && needsSchema(cfg, resources) {
		a.schema, err = newSchema(cfg, resources)
	}
	if err != nil {
		return err
	}
	a.chain = chain.New(mirrorNode, chain.Config{
		PollInterval: cfg.PollInterval, SettleWindow: cfg.SettleWindow, MaxHeadAge: cfg.HeadAgeLimit(),
		MaxLogBlocks: cfg.MaxLogBlocks, Log: a.log, Fleet: a.chainFleet(), UnfilledHole: a.metrics.UnfilledHole,
	})
	sources := parts.Sources{Chain: a.chain, Store: a.newStore(), Filters: a.filterBackend(), Resources: resources}
	a.relay = relay.New(relay.Config{
		Parts: sources.Parts, Limiter: limiter, Bus: a.bus(), Metrics: a.metrics, Log: a.log,
		Memory: a.memory, Processors: a.processors,

		Mode:              relay.Mode(cfg.PollMode),
		PollInterval:      cfg.PollInterval,
		BatchSize:         cfg.PollBatchSize,
		RequestRate:       cfg.MirrorRateLimit,
		PerClient:         a.limit("WS_SUBSCRIPTION_LIMIT", cfg.SubscriptionsPerSocket),
		TTL:               cfg.SubscriptionTTL,
		OutageLimit:       cfg.OutageLimit,
		MaxReplayBlocks:   uint64(cfg.MaxReplayBlocks),
		ValidateAddresses: cfg.ValidateAddresses,
		AuthRequired:      cfg.AuthRequired,
		RecordSize:        a.limit("STORED_SUBSCRIPTION_MAX_SIZE", cfg.StoredSize),
	})
	methods := a.chain.Methods()
	maps.Copy(methods, a.relay.Methods())
	a.server = a.newServer(limiter, tokens, methods)
	a.metrics.WatchHead(a.head, a.relay.Lag)
	return nil
}

func (a *app) newLedger() *memory.Ledger {
	ledger := memory.New(memory.Limit(a.limit("WS_MEMORY_LIMIT", a.cfg.Memory)), memory.Limit(a.limit("WS_MEMORY_LIMIT_PER_IP", a.cfg.MemoryPerIP)))
	a.tasks = append(a.tasks, ledger.Run)
	for kind := range memory.Kinds {
		a.metrics.WatchMemory(kind.String(), func() int {
			byKind, _ := ledger.Usage()
			return byKind[kind]
		})
	}
	a.metrics.WatchLargestIP(func() int {
		_, largest := ledger.Usage()
		return largest
	})
	return ledger
}

func (a *app) newMirror() *mirror.Client {
	header := http.Header{"User-Agent": {"subrelay/" + buildVersion()}}
	for name, value := range map[string]string{"Authorization": a.cfg.MirrorAuth, "X-Api-Key": a.cfg.MirrorAPIKey} {
		if value != "" {
			header.Set(name, value)
		}
	}
	return mirror.New(mirror.Config{
		URLs:         a.cfg.MirrorURLs,
		Header:       header,
		Log:          a.log,
		Timeout:      a.cfg.MirrorTimeout,
		SettleWindow: a.cfg.SettleWindow,
		Budget:       a.newBudget("mirror", a.cfg.MirrorRateLimit),
		Transport:    twoPools{live: newTransport(), background: newTransport()},
		Observe:      a.metrics.MirrorRequest,
		BadField:     a.metrics.MirrorBadField,
	})
}

func (a *app) newVerifier(ctx context.Context) (*auth.Verifier, error) {
	cfg := a.cfg
	if !cfg.Auth() {
		return nil, nil
	}
	return auth.NewVerifier(ctx, auth.Config{Secret: cfg.JWTSecret, Keys: cfg.JWKSURL, Issuer: cfg.JWTIssuer, Audience: cfg.JWTAudience, Log: a.log})
}

func (a *app) newStore() *store.Store {
	return &store.Store{
		Backend: a.storeBackend(),
		Total:   store.Limit(a.limit("STORED_SUBSCRIPTION_LIMIT", a.cfg.Stored)),
		PerUser: store.Limit(a.limit("STORED_SUBSCRIPTION_LIMIT_PER_USER", a.cfg.StoredPerUser)),
		PerIP:   store.Limit(a.limit("STORED_SUBSCRIPTION_LIMIT_PER_IP", a.cfg.StoredPerIP)),
		TTL:     a.cfg.StoredTTL,
	}
}

func (a *app) forwarder() func(context.Context, string, json.RawMessage) (any, error) {
	if a.cfg.UpstreamURL == nil {
		return nil
	}
	return upstream.New(a.cfg.UpstreamURL, a.cfg.UpstreamTimeout, newTransport()).Call
}

func (a *app) limits() ratelimit.Limits {
	limits := ratelimit.Limits{Requests: a.limit("WS_REQUEST_RATE_PER_IP", a.cfg.RequestRate)}
	limits.Slots[ratelimit.Connection] = ratelimit.Quota{
		Total: a.limit("WS_CONNECTION_LIMIT", a.cfg.Connections),
		PerIP: a.limit("WS_CONNECTION_LIMIT_PER_IP", a.cfg.ConnectionsPerIP),
	}
	limits.Slots[ratelimit.Subscription] = ratelimit.Quota{
		Total: a.limit("WS_SUBSCRIPTION_LIMIT_GLOBAL", a.cfg.Subscriptions),
		PerIP: a.limit("WS_SUBSCRIPTION_LIMIT_PER_IP", a.cfg.SubscriptionsPerIP),
	}
	limits.Slots[ratelimit.Replay].PerIP = a.limit("REPLAY_LIMIT_PER_IP", a.cfg.ReplaysPerIP)
	return limits
}

// limit names a limit by its setting, and exports its value.
func (a *app) limit(name string, value int) ratelimit.Limit {
	a.metrics.Limit(name, value)
	return ratelimit.Limit{Name: name, Max: value}
}

func (a *app) head() (number uint64, at time.Time) {
	if block, ok := a.chain.Head(); ok {
		return block.Number, time.Unix(0, int64(block.Timestamp.To))
	}
	return 0, time.Time{}
}
