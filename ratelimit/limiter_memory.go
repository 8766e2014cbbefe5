package ratelimit

import (
	"context"
	"sync"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"golang.org/x/time/rate"
)

// maxBuckets is how many IPs' rates are kept. The one forgotten is the one
// that has been quiet longest, whose bucket is most likely full anyway.
const maxBuckets = 65_536

// Memory is the [Limiter] of one process.
type Memory struct {
	limits Limits

	mu      sync.Mutex
	total   [kinds]int
	byIP    [kinds]map[string]int
	buckets *simplelru.LRU[string, *rate.Limiter]
}

// NewMemory returns a limiter with nothing taken.
func NewMemory(limits Limits) *Memory {
	m := &Memory{limits: limits}
	m.buckets, _ = simplelru.NewLRU[string, *rate.Limiter](maxBuckets, nil) // fails for no size above 0
	for kind := range kinds {
		m.byIP[kind] = map[string]int{}
	}
	return m
}

// Acquire implements [Limiter].
func (m *Memory) Acquire(_ context.Context, kind Kind, ip string, n int) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	quota := m.limits.Slots[kind]
	if err := quota.Total.Check(m.total[kind] + n); err != nil {
		return err
	}
	if err := quota.PerIP.Check(m.byIP[kind][ip] + n); err != nil {
		return err
	}
	m.add(kind, ip, n)
	return nil
}

// Release implements [Limiter].
func (m *Memory) Release(kind Kind, ip string, n int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.add(kind, ip, -n)
}

func (m *Memory) add(kind Kind, ip string, n int) {
	m.total[kind] += n
	if m.byIP[kind][ip] += n; m.byIP[kind][ip] == 0 {
		delete(m.byIP[kind], ip)
	}
}

// Allow implements [Limiter].
func (m *Memory) Allow(_ context.Context, ip string) error {
	limit := m.limits.Requests
	if limit.Max == 0 {
		return nil
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	if !m.bucketOf(ip).Allow() {
		return &Error{limit}
	}
	return nil
}

func (m *Memory) bucketOf(ip string) *rate.Limiter {
	bucket, ok := m.buckets.Get(ip)
	if !ok {
		bucket = rate.NewLimiter(rate.Limit(m.limits.Requests.Max), burstOf(m.limits.Requests))
		m.buckets.Add(ip, bucket)
	}
	return bucket
}
