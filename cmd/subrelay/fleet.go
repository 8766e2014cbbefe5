package main

import (
	"context"
	"fmt"
	"path/filepath"

	"github.com/redis/go-redis/v9"

	"subrelay/internal/cluster"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/chain"
	"subrelay/internal/store"
	"subrelay/internal/types/filters"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

// Each part that a fleet shares is chosen here, and nothing else asks whether
// there is a Redis.

func (a *app) joinFleet() (err error) {
	if a.cfg.RedisURL == "" || !a.cfg.RedisEnabled {
		a.metrics.WatchFleet(func() metrics.FleetState { return metrics.FleetState{} })
		return nil
	}
	redis.SetLogger(redisLogger{a})
	a.fleet, err = cluster.New(cluster.Config{
		URL: a.cfg.RedisURL, Password: a.cfg.RedisPassword, Prefix: a.cfg.RedisPrefix, ChainID: a.cfg.ChainID, Log: a.log,
	})
	if err != nil {
		return usageError{fmt.Errorf("REDIS_URL: %w", err)}
	}
	a.closers = append(a.closers, a.fleet)
	a.fleet.Join()
	a.tasks = append(a.tasks, func(ctx context.Context) { a.fleet.Run(ctx, a.relay) })
	a.metrics.WatchFleet(func() metrics.FleetState {
		return metrics.FleetState{
			Enabled: true, Joined: a.fleet.Joined(), Leading: a.fleet.Leading(), Relays: a.fleet.Size(), Fallbacks: a.fleet.Fallbacks(),
		}
	})
	return nil
}

// redisLogger keeps go-redis, which has a line for every failed dial, at debug level.
type redisLogger struct{ app *app }

func (l redisLogger) Printf(ctx context.Context, format string, args ...any) {
	l.app.log.DebugContext(ctx, "go-redis", "message", fmt.Sprintf(format, args...))
}

func (a *app) chainFleet() chain.Fleet {
	if a.fleet == nil {
		return nil
	}
	return a.fleet
}

func (a *app) bus() relay.Bus {
	if a.fleet == nil {
		return nil
	}
	return a.fleet
}

func (a *app) storeBackend() store.Backend {
	if a.fleet != nil {
		return store.NewRedis(a.fleet)
	}
	file := store.NewBolt(filepath.Join(a.cfg.DataDir, fmt.Sprintf("stored-%d.db", a.cfg.ChainID)))
	a.closers = append(a.closers, file)
	return file
}

func (a *app) filterBackend() filters.Backend {
	if a.fleet == nil {
		return filters.NewMemory()
	}
	return filters.NewRedis(a.fleet)
}

func (a *app) newLimiter() ratelimit.Limiter {
	if a.fleet == nil {
		return ratelimit.NewMemory(a.limits())
	}
	limiter := ratelimit.NewRedis(a.limits(), a.fleet)
	a.tasks = append(a.tasks, limiter.Run)
	return limiter
}

// newBudget returns the budget of the upstream of that name.
func (a *app) newBudget(name string, perSecond int) *budget.Budget {
	b := budget.New(perSecond)
	if a.fleet != nil {
		b.Share(func(perSecond, size int) budget.Bucket { return a.fleet.Bucket(name, perSecond, size) })
	}
	return b
}
