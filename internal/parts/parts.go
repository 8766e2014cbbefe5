// Package parts puts together all that a relay works with. It has the one list of
// subscription types, for the command and for the tests that run without it.
package parts

import (
	"context"
	"errors"

	nativesource "subrelay/internal/source/native"
	"subrelay/internal/types/native"

	"subrelay/internal/feed"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/schema"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/resource"
	"subrelay/internal/store"
	"subrelay/internal/types"
	"subrelay/internal/types/evm"
	"subrelay/internal/types/filters"
	"subrelay/internal/types/grants"
	"subrelay/internal/types/stored"
	"subrelay/internal/types/watch"
	"subrelay/poller"
	"subrelay/relay"
)

// Sources is where a relay's events come from, and where it keeps things.
type Sources struct {
	Chain     *chain.Chain
	Store     *store.Store
	Filters   filters.Backend // nil keeps them in memory
	Resources resource.Types

	// More is types beside the usual ones.
	More []feed.Type
}

func (s Sources) chainTypes(cfg relay.Config) []feed.Type {
	hedera := nativesource.New(s.Chain, cfg.Metrics.DroppedChunks)
	return append([]feed.Type{
		evm.Logs{Chain: s.Chain, ValidateAddresses: cfg.ValidateAddresses},
		evm.Heads{Chain: s.Chain},
		evm.Receipts{Chain: s.Chain},
		native.Topics{Source: hedera, ValidateIDs: cfg.ValidateAddresses},
		native.Transactions{Source: hedera},
	}, s.More...)
}

// Declare returns what the types of the chain say of their params and results. It needs no source.
func (s Sources) Declare() []schema.Part {
	chain := feed.Declare(s.chainTypes(relay.Config{})...)
	return append(chain, stored.Declare(chain))
}

// Parts is the value of [relay.Config.Parts].
func (s Sources) Parts(cfg relay.Config, host types.Host) types.Parts {
	scheduler := poller.New(poller.Config{Interval: cfg.PollInterval, BatchSize: cfg.BatchSize, Log: cfg.Log}, s.Chain)
	allowances := new(match.Allowances)
	feeds := feed.New(feed.Config{
		Chain: s.Chain, Scheduler: scheduler, Allowances: allowances, Metrics: cfg.Metrics,
		Memory: cfg.Memory, Processors: cfg.Processors,
		Mode: feed.Mode(cfg.Mode), PollInterval: cfg.PollInterval, BatchSize: cfg.BatchSize, RequestRate: cfg.RequestRate,
		OutageLimit: cfg.OutageLimit, MaxReplayBlocks: cfg.MaxReplayBlocks,
	}, s.chainTypes(cfg)...)
	watches := watch.New(watch.Config{
		Resources: s.Resources, Chain: s.Chain, Scheduler: scheduler, Bus: host.Bus(), Allowances: allowances, Metrics: cfg.Metrics,
		Memory: cfg.Memory, Processors: cfg.Processors,
		PollInterval: cfg.PollInterval, OutageLimit: cfg.OutageLimit,
	})
	records := stored.New(stored.Config{Store: s.Store, Feeds: feeds, Host: host, Log: cfg.Log, MaxSize: cfg.RecordSize})
	granted := grants.New(watches, host.Bus(), cfg.Log)
	if s.Filters == nil {
		s.Filters = filters.NewMemory()
	}
	polled := filters.Feeds{Feeds: feeds, Host: host, Limiter: cfg.Limiter, Memory: cfg.Memory}.Registry(s.Filters)

	poll := func(ctx context.Context) {
		scheduler.Run(ctx, func() {
			feeds.Tick()
			watches.Tick()
		})
	}
	return types.Parts{
		Types:   append(feeds.Types(), records, watches),
		Refused: map[string]error{"newPendingTransactions": errors.New("there are no pending transactions on Hedera")},
		Methods: []map[string]jsonrpc.Handler{records.Methods(), polled.Methods()},
		Tasks:   []func(context.Context){poll, s.Chain.ReadAhead, records.Run, granted.Run, polled.Run},

		Search: records.Search, Publish: watches.Publish, Grant: granted.Grant,
		Feeds: feeds, Presence: granted,
	}
}
