package ratelimit

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/redis/go-redis/v9"

	"subrelay/internal/cluster"
)

const (
	// slotLease is how long the slots of a relay that has died stay taken.
	slotLease  = 10 * time.Second
	renewEvery = time.Second

	// perRound keeps each script short, since Redis runs nothing else meanwhile.
	perRound = 500
)

// Redis is the [Limiter] of a fleet.
//
// What this relay holds is counted here, and Redis has a leased copy: a hash
// for each relay, which the others add to their own counts. A copy that is lost
// or in doubt is simply written again. While Redis is down, the limits apply to
// this relay alone.
type Redis struct {
	local *Memory
	fleet *cluster.Fleet
	wake  chan struct{}

	mu      sync.Mutex
	held    map[string]int      // by field
	changed map[string]struct{} // the fields that Redis has yet to hear of
	asks    []*ask
	round   int // the last that Redis took; 0 if it must be told everything
	stopped bool
}

// ask is an Acquire that waits for the fleet's answer.
type ask struct {
	Fields  [2]string `json:"fields"` // the total's, then the IP's
	Maxima  [2]int    `json:"maxima"`
	Slots   int       `json:"slots"`
	verdict chan int  // 0, or which of the two limits refuses, from 1
}

// report is one round's changes. It follows round After, or with 0 starts afresh.
type report struct {
	Round  int            `json:"round"`
	After  int            `json:"after"`
	Counts map[string]int `json:"counts"`
	Asks   []*ask         `json:"asks,omitempty"`
}

// reportScript takes the set of hashes and this relay's hash, a report and the
// lease. It returns a verdict for each ask, after a 1 if the report was taken.
const reportScript = `
local report = cjson.decode(ARGV[1])
if report.after == 0 then
  redis.call('DEL', KEYS[2])
elseif tonumber(redis.call('HGET', KEYS[2], 'round') or 0) ~= report.after then
  return {0}
end
redis.call('HSET', KEYS[2], 'round', report.round)
for field, count in pairs(report.counts) do
  if count > 0 then redis.call('HSET', KEYS[2], field, count) else redis.call('HDEL', KEYS[2], field) end
end
redis.call('SADD', KEYS[1], KEYS[2])
redis.call('PEXPIRE', KEYS[1], ARGV[2])
redis.call('PEXPIRE', KEYS[2], ARGV[2])

local hashes = {}
for _, hash in ipairs(redis.call('SMEMBERS', KEYS[1])) do
  if redis.call('EXISTS', hash) == 1 then table.insert(hashes, hash) else redis.call('SREM', KEYS[1], hash) end
end
local function verdict(ask)
  for i, field in ipairs(ask.fields) do
    if ask.maxima[i] > 0 then
      local sum = ask.slots
      for _, hash in ipairs(hashes) do sum = sum + (redis.call('HGET', hash, field) or 0) end
      if sum > ask.maxima[i] then return i end
    end
  end
  for _, field in ipairs(ask.fields) do redis.call('HINCRBY', KEYS[2], field, ask.slots) end
  return 0
end
local answer = {1}
for _, ask in ipairs(report.asks or {}) do table.insert(answer, verdict(ask)) end
return answer
`

// NewRedis returns a limiter with nothing taken. It needs [Redis.Run].
func NewRedis(limits Limits, fleet *cluster.Fleet) *Redis {
	return &Redis{
		local: NewMemory(limits), fleet: fleet, wake: make(chan struct{}, 1),
		held: map[string]int{}, changed: map[string]struct{}{},
	}
}

func fieldsOf(kind Kind, ip string) [2]string {
	return [2]string{fmt.Sprint(kind), fmt.Sprint(kind, " ", ip)}
}

// Acquire implements [Limiter].
func (l *Redis) Acquire(ctx context.Context, kind Kind, ip string, n int) error {
	if err := l.local.Acquire(ctx, kind, ip, n); err != nil {
		return err
	}
	quota := l.local.limits.Slots[kind]
	a := &ask{Fields: fieldsOf(kind, ip), Maxima: [2]int{quota.Total.Max, quota.PerIP.Max}, Slots: n, verdict: make(chan int, 1)}
	l.mu.Lock()
	if a.Maxima == [2]int{} || l.stopped {
		l.settle(a, 0)
	} else {
		l.asks = append(l.asks, a)
		l.nudge()
	}
	l.mu.Unlock()

	if refuser := <-a.verdict; refuser > 0 {
		l.local.Release(kind, ip, n)
		return &Error{[]Limit{quota.Total, quota.PerIP}[refuser-1]}
	}
	return nil
}

// Release implements [Limiter].
func (l *Redis) Release(kind Kind, ip string, n int) {
	l.local.Release(kind, ip, n)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.count(fieldsOf(kind, ip), -n)
}

// Allow implements [Limiter].
func (l *Redis) Allow(ctx context.Context, ip string) error {
	limit := l.local.limits.Requests
	if err := l.local.Allow(ctx, ip); err != nil || limit.Max == 0 {
		return err
	}
	if !l.fleet.Bucket("ip:"+ip, limit.Max, burstOf(limit)).Take(0) {
		return &Error{limit}
	}
	return nil
}

func (l *Redis) count(fields [2]string, n int) {
	for _, field := range fields {
		if l.held[field] += n; l.held[field] == 0 {
			delete(l.held, field)
		}
		l.changed[field] = struct{}{}
	}
	l.nudge()
}

func (l *Redis) nudge() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Run keeps Redis up to date until ctx ends. Rounds go one at a time, so that
// none overtakes another, and each carries all that has come up meanwhile.
func (l *Redis) Run(ctx context.Context) {
	renew := time.NewTicker(renewEvery)
	defer renew.Stop()
	for {
		l.exchange()
		select {
		case <-l.wake:
		case <-renew.C:
		case <-ctx.Done():
			l.exchange()
			l.mu.Lock()
			defer l.mu.Unlock()
			l.stopped = true
			l.desert(nil)
			return
		}
	}
}

func (l *Redis) exchange() {
	next := l.nextReport()
	encoded, _ := json.Marshal(next) // it holds only strings and numbers
	keys := []string{l.fleet.Key("{slots}:relays"), l.fleet.Key("{slots}:" + l.fleet.ID())}
	answer, err := cluster.Call(l.fleet, cluster.Quick, func(ctx context.Context, r redis.Cmdable) ([]int64, error) {
		return r.Eval(ctx, reportScript, keys, encoded, slotLease.Milliseconds()).Int64Slice()
	})

	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case err != nil:
		l.desert(next.Asks)
	case answer[0] == 0: // Redis has lost the copy
		l.asks, l.round = append(next.Asks, l.asks...), 0
		l.nudge()
	default:
		l.round = next.Round
		for i, a := range next.Asks {
			l.settle(a, int(answer[1+i]))
		}
	}
}

func (l *Redis) nextReport() report {
	l.mu.Lock()
	defer l.mu.Unlock()
	next := report{Round: l.round + 1, After: l.round, Counts: map[string]int{}}
	if !l.fleet.Joined() {
		next.After = -1 // should Redis be back this instant, it will ask for everything
	} else if l.round == 0 {
		for field := range l.held {
			l.changed[field] = struct{}{}
		}
	}
	for field := range l.changed {
		if len(next.Counts) == perRound {
			break
		}
		next.Counts[field] = l.held[field]
		delete(l.changed, field)
	}
	n := min(len(l.asks), perRound)
	if next.Asks, l.asks = l.asks[:n:n], l.asks[n:]; len(l.asks)+len(l.changed) > 0 {
		l.nudge()
	}
	return next
}

func (l *Redis) settle(a *ask, verdict int) {
	if verdict == 0 {
		l.count(a.Fields, a.Slots)
	}
	a.verdict <- verdict
}

// desert stops asking Redis, and grants what the local limits have allowed.
func (l *Redis) desert(asked []*ask) {
	for _, a := range append(asked, l.asks...) {
		l.settle(a, 0)
	}
	l.asks, l.round = nil, 0
	clear(l.changed)
}
