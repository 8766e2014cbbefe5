package ratelimit_test

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/ratelimit"
)

func TestMemory(t *testing.T) {
	testLimiter(t, func(_ *testing.T, limits ratelimit.Limits) ratelimit.Limiter { return ratelimit.NewMemory(limits) })
}

func slots(total, perIP int) (limits ratelimit.Limits) {
	limits.Slots[ratelimit.Subscription] = ratelimit.Quota{
		Total: ratelimit.Limit{Name: "total", Max: total}, PerIP: ratelimit.Limit{Name: "per IP", Max: perIP},
	}
	return limits
}

func rate(perSecond int) ratelimit.Limits {
	return ratelimit.Limits{Requests: ratelimit.Limit{Name: "rate", Max: perSecond}}
}

// refusedBy checks that err names a limit, or is nil for "".
func refusedBy(t *testing.T, limit string, err error) {
	t.Helper()
	refusal, ok := errors.AsType[*ratelimit.Error](err)
	if limit == "" && err != nil || limit != "" && (!ok || refusal.Limit.Name != limit) {
		t.Errorf("got %v, want a refusal by %q", err, limit)
	}
}

// allowed returns how many requests ip may make at once, up to 100.
func allowed(t *testing.T, l ratelimit.Limiter, ip string) (n int) {
	t.Helper()
	for n < 100 && l.Allow(t.Context(), ip) == nil {
		n++
	}
	return n
}

// testLimiter holds a limiter to the interface. It needs no fake clock. Each
// call of open must return a limiter with nothing taken.
func testLimiter(t *testing.T, open func(*testing.T, ratelimit.Limits) ratelimit.Limiter) {
	const kind = ratelimit.Subscription
	t.Run("slots are taken whole or not at all", func(t *testing.T) {
		l, ctx := open(t, slots(5, 3)), t.Context()
		refusedBy(t, "", l.Acquire(ctx, kind, "a", 2))
		refusedBy(t, "per IP", l.Acquire(ctx, kind, "a", 2))
		refusedBy(t, "", l.Acquire(ctx, kind, "b", 3))
		refusedBy(t, "total", l.Acquire(ctx, kind, "c", 1))
		refusedBy(t, "", l.Acquire(ctx, ratelimit.Connection, "c", 9))
		l.Release(kind, "b", 1)
		refusedBy(t, "", l.Acquire(ctx, kind, "a", 1))
		refusedBy(t, "total", l.Acquire(ctx, kind, "b", 1))
	})
	t.Run("limits are exact under concurrency", func(t *testing.T) {
		for want, limits := range map[int64]ratelimit.Limits{17: slots(17, 0), 4 * 6: slots(0, 6)} {
			l := open(t, limits)
			var granted atomic.Int64
			var callers sync.WaitGroup
			for n := range 100 {
				callers.Go(func() {
					if l.Acquire(t.Context(), kind, fmt.Sprint(n%4), 1) == nil {
						granted.Add(1)
					}
				})
			}
			callers.Wait()
			if granted.Load() != want {
				t.Errorf("granted %d, want %d", granted.Load(), want)
			}
		}
	})
	t.Run("each IP has a burst of twice the rate", func(t *testing.T) {
		l := open(t, rate(2))
		for _, ip := range []string{"a", "b"} {
			began := time.Now()
			if n := allowed(t, l, ip); n < 4 || n > 4+int(2*time.Since(began).Seconds()) {
				t.Errorf("%s made %d requests at once, want 4", ip, n)
			}
		}
	})
	t.Run("zero is no limit", func(t *testing.T) {
		l := open(t, ratelimit.Limits{})
		refusedBy(t, "", l.Acquire(t.Context(), kind, "a", 1e6))
		if n := allowed(t, l, "a"); n != 100 {
			t.Errorf("refused after %d requests", n)
		}
	})
}

func TestMemoryRefillsAtTheRate(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := ratelimit.NewMemory(rate(10))
		allowed(t, l, "a")
		refusedBy(t, "rate", l.Allow(t.Context(), "a"))
		for pause, want := range map[time.Duration]int{time.Second / 2: 5, time.Hour: 20} {
			time.Sleep(pause)
			if n := allowed(t, l, "a"); n != want {
				t.Errorf("after %v: %d requests, want %d", pause, n, want)
			}
		}
	})
}
