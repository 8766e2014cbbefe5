package ratelimit

import (
	"time"

	"subrelay/internal/cluster"
)

// Pacer is a [Limiter] that can also give requests a later turn, in the order
// in which they ask. [Memory] and [Redis] are pacers.
type Pacer interface {
	// Reserve counts n requests from ip that may wait for up to maxWait. It
	// returns how many have a turn, how long they must wait for it, and an
	// [*Error] for the rest. They get a turn all together or not at all, unless
	// they are too many ever to do so.
	Reserve(ip string, n int, maxWait time.Duration) (turns int, wait time.Duration, err error)

	// Refund gives back turns that were not used.
	Refund(ip string, turns int)
}

// Reserve implements [Pacer].
func (m *Memory) Reserve(ip string, n int, maxWait time.Duration) (turns int, wait time.Duration, err error) {
	limit := m.limits.Requests
	if limit.Max == 0 {
		return n, 0, nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	bucket, now := m.bucketOf(ip), time.Now()
	turns = int(min(float64(n), bucket.TokensAt(now)+maxWait.Seconds()*float64(limit.Max)))
	if turns < fewest(limit, n, maxWait) {
		return 0, 0, &Error{limit}
	}
	for left := turns; left > 0; left -= bucket.Burst() { // a reservation is at most a burst
		wait = bucket.ReserveN(now, min(left, bucket.Burst())).DelayFrom(now)
	}
	if turns < n {
		err = &Error{limit}
	}
	return turns, wait, err
}

// Refund implements [Pacer].
func (m *Memory) Refund(ip string, turns int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if bucket, ok := m.buckets.Peek(ip); ok {
		bucket.ReserveN(time.Now(), -turns) // Cancel would keep those that have others behind them
	}
}

// Reserve implements [Pacer].
func (l *Redis) Reserve(ip string, n int, maxWait time.Duration) (turns int, wait time.Duration, err error) {
	limit := l.local.limits.Requests
	turns, wait, err = l.local.Reserve(ip, n, maxWait)
	if turns == 0 || limit.Max == 0 {
		return turns, wait, err
	}
	shared, sharedWait := l.bucketOf(ip).Reserve(fewest(limit, n, maxWait), turns, maxWait)
	if shared < turns {
		l.local.Refund(ip, turns-shared)
		return shared, sharedWait, &Error{limit}
	}
	return turns, max(wait, sharedWait), err
}

// Refund implements [Pacer].
func (l *Redis) Refund(ip string, turns int) {
	if l.local.limits.Requests.Max > 0 {
		l.local.Refund(ip, turns)
		l.bucketOf(ip).Refund(turns)
	}
}

func (l *Redis) bucketOf(ip string) cluster.Bucket {
	limit := l.local.limits.Requests
	return l.fleet.Bucket("ip:"+ip, limit.Max, burstOf(limit))
}

// fewest returns the fewest turns that are worth giving to n requests. Clients
// send a batch again if it is refused whole, but not if it is refused in part.
func fewest(rate Limit, n int, maxWait time.Duration) int {
	if float64(n-burstOf(rate)) > maxWait.Seconds()*float64(rate.Max) {
		return 1
	}
	return n
}
