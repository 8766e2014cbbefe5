package filters

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"

	"subrelay/internal/cluster"
)

// The scripts take a filter's key. No two states are equal, so a swap that has
// had no answer can be made again.
const (
	// createScript takes the definition, the state and the life.
	createScript = `
redis.call('HSET', KEYS[1], 'definition', ARGV[1], 'state', ARGV[2])
return redis.call('PEXPIRE', KEYS[1], ARGV[3])
`
	// swapScript takes the old state, the new one and the life. Its first write
	// frees memory, so a Redis that is full lets it run.
	swapScript = `
local state = redis.call('HGET', KEYS[1], 'state')
if state ~= ARGV[1] and state ~= ARGV[2] then return 0 end
redis.call('HDEL', KEYS[1], 'state')
redis.call('HSET', KEYS[1], 'state', ARGV[2])
return redis.call('PEXPIRE', KEYS[1], ARGV[3])
`
	deleteScript = `return math.min(1, redis.call('HDEL', KEYS[1], 'definition', 'state'))`
)

// Redis is the [Backend] of a fleet: a hash for each filter.
type Redis struct{ fleet *cluster.Fleet }

// NewRedis returns the backend that a fleet shares.
func NewRedis(fleet *cluster.Fleet) Redis { return Redis{fleet} }

func (b Redis) key(id string) string { return b.fleet.Key("filter:" + id) }

func (b Redis) run(script, id string, args ...any) (bool, error) {
	return cluster.Call(b.fleet, cluster.Patient, func(ctx context.Context, r redis.Cmdable) (bool, error) {
		return cluster.EvalOnce(ctx, r, script, []string{b.key(id)}, args...).Bool()
	})
}

func (b Redis) field(id, name string) ([]byte, error) {
	return cluster.Call(b.fleet, cluster.Patient, func(ctx context.Context, r redis.Cmdable) ([]byte, error) {
		value, err := r.HGet(ctx, b.key(id), name).Bytes()
		if errors.Is(err, redis.Nil) {
			return nil, nil
		}
		return value, err
	})
}

// Create implements [Backend].
func (b Redis) Create(id string, definition, state []byte) error {
	_, err := b.run(createScript, id, definition, state, maxIdle.Milliseconds())
	return err
}

// Definition implements [Backend].
func (b Redis) Definition(id string) ([]byte, error) { return b.field(id, "definition") }

// State implements [Backend].
func (b Redis) State(id string) ([]byte, error) { return b.field(id, "state") }

// Swap implements [Backend].
func (b Redis) Swap(id string, from, to []byte) (bool, error) {
	return b.run(swapScript, id, from, to, maxIdle.Milliseconds())
}

// Delete implements [Backend].
func (b Redis) Delete(id string) (bool, error) {
	return b.run(deleteScript, id)
}

// InHeap implements [Backend].
func (Redis) InHeap() bool { return false }

// Self implements [Backend].
func (b Redis) Self() string { return b.fleet.ID() }

// Alive implements [Backend].
func (b Redis) Alive(relay string) (bool, error) { return b.fleet.Has(relay) }
