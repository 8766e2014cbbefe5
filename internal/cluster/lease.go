package cluster

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/redis/go-redis/v9"
)

const (
	heartbeatEvery = 500 * time.Millisecond

	// leaseTime is how long a leader that has died keeps its lease. The next one
	// speaks before the others give up on it, and all ask the mirror node at once.
	leaseTime = 3 * heartbeatEvery

	// memberTime is how long a relay that has died is counted.
	memberTime = 3 * time.Second

	// wantTime is how long a topic stays wanted. It is longer than the time
	// between a feed's polls, at any usual interval.
	wantTime = 10 * time.Second
)

// standing is what the last heartbeat found: nothing, if it failed.
type standing struct {
	leadsUntil time.Time
	relays     int
	wanted     []string
}

// heartbeatScript takes the lease, the set of relays and the set of wanted
// topics; then a relay's id, whether it may lead, the three times and its topics.
const heartbeatScript = `
local time = redis.call('TIME')
local now = time[1] * 1000 + math.floor(time[2] / 1000)
local function renew(key, life, names)
  redis.call('ZREMRANGEBYSCORE', key, '-inf', now) -- first, so that a full Redis goes on
  for _, name in ipairs(names) do
    redis.call('ZADD', key, now + life, name)
    redis.call('PEXPIRE', key, life)
  end
end
renew(KEYS[2], ARGV[4], {ARGV[1]})
renew(KEYS[3], ARGV[5], {unpack(ARGV, 6)})

local leads = 0
if (redis.call('GET', KEYS[1]) or ARGV[1]) == ARGV[1] then
  leads = tonumber(ARGV[2])
  if leads == 1 then redis.call('SET', KEYS[1], ARGV[1], 'PX', ARGV[3]) else redis.call('DEL', KEYS[1]) end
end
return {leads, redis.call('ZCARD', KEYS[2]), unpack(redis.call('ZRANGE', KEYS[3], 0, -1))}
`

// leaveScript takes the same keys, and a relay's id.
const leaveScript = `
if redis.call('GET', KEYS[1]) == ARGV[1] then redis.call('DEL', KEYS[1]) end
return redis.call('ZREM', KEYS[2], ARGV[1])
`

// keepBeating contends for the lease while fit says so, and leaves at the end.
func (f *Fleet) keepBeating(ctx context.Context, fit func() bool) {
	for {
		select {
		case <-time.After(heartbeatEvery):
		case <-f.arrival:
		case <-ctx.Done():
			f.leave()
			return
		}
		f.heartbeat(fit())
	}
}

// recount brings the next heartbeat forward, so that [Fleet.Size] counts a new
// relay by the time that it has clients.
func (f *Fleet) recount() {
	select {
	case f.arrival <- struct{}{}:
	default:
	}
}

func (f *Fleet) leave() {
	_, _ = Call(f, f.askTimeout, func(ctx context.Context, r redis.Cmdable) (any, error) { // or else its lease runs out
		return r.Eval(ctx, leaveScript, f.heartbeatKeys(), f.id).Result()
	})
}

func (f *Fleet) heartbeat(mayLead bool) {
	args := []any{f.id, mayLead, leaseTime.Milliseconds(), memberTime.Milliseconds(), wantTime.Milliseconds()}
	f.mu.Lock()
	for topic := range f.wants {
		args = append(args, topic)
	}
	clear(f.wants)
	f.mu.Unlock()

	sent := time.Now()
	answer, err := attempt(context.Background(), f, Patient, func(ctx context.Context, r redis.Cmdable) ([]any, error) {
		return r.Eval(ctx, heartbeatScript, f.heartbeatKeys(), args...).Slice()
	})
	if err != nil {
		f.lose(err)
		return
	}
	found := standing{relays: int(answer[1].(int64))}
	if answer[0] == int64(1) {
		found.leadsUntil = sent.Add(leaseTime)
	}
	for _, topic := range answer[2:] {
		found.wanted = append(found.wanted, topic.(string))
	}
	f.stand(found)
}

func (f *Fleet) stand(found standing) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.link != up {
		f.log.Info("joined the fleet on Redis")
	}
	if leads := !found.leadsUntil.IsZero(); leads == f.state.leadsUntil.IsZero() {
		f.log.Info("the fleet's leader has changed", "leading", leads)
	}
	f.link, f.state = up, found
}

func (f *Fleet) lose(cause error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.link != down {
		f.log.Warn("Redis is not answering; carrying on alone", "error", cause)
	} else {
		f.log.Debug("Redis is still not answering", "error", cause)
	}
	f.link, f.state = down, standing{}
}

func (f *Fleet) leaseKey() string { return f.Key("{chain}:leader") }

func (f *Fleet) relaysKey() string { return f.Key("{chain}:relays") }

func (f *Fleet) heartbeatKeys() []string {
	return []string{f.leaseKey(), f.relaysKey(), f.Key("{chain}:wanted")}
}

func (f *Fleet) standing() standing {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.state
}

// Leading reports whether this relay holds the lease.
func (f *Fleet) Leading() bool { return time.Now().Before(f.standing().leadsUntil) }

// Size returns how many relays the fleet has, or 0 while Redis is down.
func (f *Fleet) Size() int { return f.standing().relays }

// Has reports whether the relay with an id is in the fleet.
func (f *Fleet) Has(id string) (bool, error) {
	return Call(f, Patient, func(ctx context.Context, r redis.Cmdable) (bool, error) {
		err := r.ZScore(ctx, f.relaysKey(), id).Err()
		if errors.Is(err, redis.Nil) {
			return false, nil
		}
		return err == nil, err
	})
}

// Want asks the leader to publish a topic for a while.
func (f *Fleet) Want(topic string) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.wants[topic] = true
}

// Wanted reports whether this relay leads, and another has asked for the topic.
func (f *Fleet) Wanted(topic string) bool {
	return f.Leading() && slices.Contains(f.standing().wanted, topic)
}
