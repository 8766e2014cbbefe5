package ratelimit_test

import (
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/testkit/redistest"
	"subrelay/ratelimit"
)

func TestMemoryGivesTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := ratelimit.NewMemory(rate(1))
		testTurns(t, l, l)
	})
}

func TestFleetGivesTurns(t *testing.T) {
	t.Parallel()
	url := redistest.Start(t).URL
	testTurns(t, join(t, url, rate(1)), join(t, url, rate(1)))
}

func TestRelayWithoutRedisGivesTurns(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	server.Kill()
	l := join(t, server.URL, rate(1))
	testTurns(t, l, l)
}

type pacer interface {
	ratelimit.Limiter
	ratelimit.Pacer
}

// testTurns holds two relays to one rate of a request a second.
func testTurns(t *testing.T, a, b pacer) {
	const maxWait = 1000 * time.Second
	began := time.Now()
	expect := func(l pacer, ip string, n, want int, due time.Duration) {
		t.Helper()
		turns, wait, err := l.Reserve(ip, n, maxWait)
		passed := time.Since(began)
		if turns < want || turns > want+int(passed.Seconds()) || (err == nil) != (turns == n) {
			t.Errorf("%d requests got %d turns and %v, want %d", n, turns, err, want)
		}
		if wait > due+time.Millisecond || wait < due-passed-time.Millisecond {
			t.Errorf("%d requests wait %v, want %v", n, wait, due)
		}
	}
	expect(a, "ip", 2, 2, 0)
	expect(b, "ip", 300, 300, 300*time.Second)
	expect(a, "ip", 300, 300, 600*time.Second)
	refusedBy(t, "rate", b.Allow(t.Context(), "ip")) // it overtakes nobody
	expect(b, "ip", 600, 0, 0)                       // whole or not at all
	a.Refund("ip", 300)
	expect(b, "ip", 600, 600, 900*time.Second)
	expect(a, "another", 2000, 1002, maxWait) // too many ever to fit
}
