package cluster

import (
	"context"
	"time"

	"github.com/redis/go-redis/v9"
)

// bucketScript keeps a token bucket as one number: the time, in microseconds,
// at which it will be full again. It takes the time that earns a token, the
// bucket's size and the tokens to leave, and returns -1 or the time to wait.
const bucketScript = `
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
local period, size, leave = tonumber(ARGV[1]), tonumber(ARGV[2]), tonumber(ARGV[3])
local full = math.max(tonumber(redis.call('GET', KEYS[1]) or 0), now) + period
local left = size * period - (full - now)
if left < leave * period then return -1 end
redis.call('DEL', KEYS[1]) -- so that a full Redis goes on
redis.call('SET', KEYS[1], string.format('%.0f', full), 'PX', math.ceil((full - now) / 1000))
return math.max(0, -left)
`

// reserveScript works on the same number. It takes the time that earns a token,
// the bucket's size, the fewest and the most tokens, and the longest wait. It
// returns the tokens taken and the time to wait. Tokens below 0 are given back.
const reserveScript = `
local time = redis.call('TIME')
local now = time[1] * 1000000 + time[2]
local period, size = tonumber(ARGV[1]), tonumber(ARGV[2])
local fewest, most, maxWait = tonumber(ARGV[3]), tonumber(ARGV[4]), tonumber(ARGV[5])
local owed = math.max(tonumber(redis.call('GET', KEYS[1]) or 0) - now, 0)
local taken = math.min(most, math.max(0, size + math.floor((maxWait - owed) / period)))
if taken < fewest then return {0, 0} end
owed = math.max(owed + taken * period, 1)
redis.call('DEL', KEYS[1]) -- so that a full Redis goes on
redis.call('SET', KEYS[1], string.format('%.0f', now + owed), 'PX', math.ceil(owed / 1000))
return {taken, math.max(0, owed - size * period)}
`

// Bucket is a rate that the fleet shares. While Redis is slow or down it never
// runs out, so each relay must keep to the rate by itself as well.
type Bucket struct {
	fleet  *Fleet
	key    string
	period time.Duration
	size   int
}

// Bucket returns the bucket of that name, which holds up to size tokens.
func (f *Fleet) Bucket(name string, perSecond, size int) Bucket {
	period := max(time.Microsecond, time.Second/time.Duration(perSecond))
	return Bucket{f, f.Key("rate:" + name), period, size}
}

// Take takes a token if that leaves at least the given number. Below 0, it may
// take one that is still to be earned, and returns how long until that is.
func (b Bucket) Take(leave int) (wait time.Duration, ok bool) {
	answer, _ := AskOrGiveUp(b.fleet, func() (int64, error) {
		return Call(b.fleet, Patient, func(ctx context.Context, r redis.Cmdable) (int64, error) {
			return EvalOnce(ctx, r, bucketScript, []string{b.key}, b.period.Microseconds(), b.size, leave).Int64()
		})
	})
	return time.Duration(max(0, answer)) * time.Microsecond, answer >= 0
}

// Reserve takes from fewest to most tokens, or none, of those that will have been
// earned within maxWait. It returns how long it is until they all are.
func (b Bucket) Reserve(fewest, most int, maxWait time.Duration) (taken int, wait time.Duration) {
	answer, ok := AskOrGiveUp(b.fleet, func() ([]int64, error) {
		return Call(b.fleet, Patient, func(ctx context.Context, r redis.Cmdable) ([]int64, error) {
			return EvalOnce(ctx, r, reserveScript, []string{b.key}, b.period.Microseconds(), b.size, fewest, most, maxWait.Microseconds()).Int64Slice()
		})
	})
	if !ok {
		return most, 0
	}
	return int(answer[0]), time.Duration(answer[1]) * time.Microsecond
}

// Refund gives back tokens that were reserved and not used.
func (b Bucket) Refund(tokens int) { b.Reserve(-tokens, -tokens, 0) }
