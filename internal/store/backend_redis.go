package store

import (
	"context"
	"errors"

	"github.com/redis/go-redis/v9"

	"subrelay/internal/cluster"
)

// applyScript takes the record's key, then an index's for each pair of arguments
// after the old and the new record. A pair is "cap" and a size, or a command and
// a member. It returns 0, -1 for a conflict, or which cap is reached, from 1.
// The DEL lets a full Redis change or remove a record, though not create one.
const applyScript = `
if (redis.call('GET', KEYS[1]) or '') ~= ARGV[1] then return -1 end
for i = 2, #KEYS do
  local verb, operand = ARGV[2 * i - 1], ARGV[2 * i]
  if verb == 'cap' and tonumber(operand) > 0 and redis.call('ZCARD', KEYS[i]) >= tonumber(operand) then return i - 1 end
end
if ARGV[1] ~= '' then redis.call('DEL', KEYS[1]) end
if ARGV[2] ~= '' then redis.call('SET', KEYS[1], ARGV[2]) end
for i = 2, #KEYS do
  local verb, operand = ARGV[2 * i - 1], ARGV[2 * i]
  if verb == 'add' then redis.call('ZADD', KEYS[i], 0, operand) elseif verb == 'remove' then redis.call('ZREM', KEYS[i], operand) end
end
return 0
`

// Redis is the [Backend] of a fleet: a string for each record, and a sorted set
// for each index. The braces in their keys put all in one slot of a Redis Cluster.
type Redis struct{ fleet *cluster.Fleet }

// NewRedis returns the backend that a fleet shares.
func NewRedis(fleet *cluster.Fleet) Redis { return Redis{fleet} }

func (b Redis) recordKey(id string) string  { return b.fleet.Key("{stored}:record:" + id) }
func (b Redis) indexKey(index Index) string { return b.fleet.Key("{stored}:index:" + string(index)) }

// Get implements [Backend].
func (b Redis) Get(ids ...string) ([][]byte, error) {
	if len(ids) == 0 {
		return nil, nil
	}
	keys := make([]string, len(ids))
	for i, id := range ids {
		keys[i] = b.recordKey(id)
	}
	values, err := cluster.Call(b.fleet, cluster.Patient, func(ctx context.Context, r redis.Cmdable) ([]any, error) {
		return r.MGet(ctx, keys...).Result()
	})
	records := make([][]byte, len(values))
	for i, value := range values {
		if text, ok := value.(string); ok {
			records[i] = []byte(text)
		}
	}
	return records, err
}

// Range implements [Backend].
func (b Redis) Range(index Index, after string, limit int) ([]string, error) {
	return cluster.Call(b.fleet, cluster.Patient, func(ctx context.Context, r redis.Cmdable) ([]string, error) {
		return r.ZRangeArgs(ctx, redis.ZRangeArgs{
			Key: b.indexKey(index), ByLex: true, Start: "(" + after, Stop: "+", Count: int64(limit),
		}).Result()
	})
}

// Apply implements [Backend].
func (b Redis) Apply(c Change) error {
	keys, args := []string{b.recordKey(c.ID)}, []any{string(c.Old), string(c.New)}
	step := func(index Index, verb string, operand any) {
		keys, args = append(keys, b.indexKey(index)), append(args, verb, operand)
	}
	for _, limit := range c.Caps {
		step(limit.Index, "cap", limit.Max)
	}
	for _, e := range c.Remove {
		step(e.Index, "remove", e.Member)
	}
	for _, e := range c.Add {
		step(e.Index, "add", e.Member)
	}
	outcome, err := cluster.Call(b.fleet, cluster.Patient, func(ctx context.Context, r redis.Cmdable) (int, error) {
		return cluster.EvalOnce(ctx, r, applyScript, keys, args...).Int()
	})
	switch {
	case errors.Is(err, cluster.ErrFull):
		return ErrNoRoom
	case err != nil || outcome == 0:
		return err
	case outcome < 0:
		return ErrConflict
	}
	return &FullError{c.Caps[outcome-1].Limit}
}
