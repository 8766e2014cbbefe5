package ratelimit_test

import (
	"context"
	"fmt"
	"log/slog"
	"sync"
	"testing"
	"time"

	"subrelay/internal/cluster"
	"subrelay/internal/testkit/redistest"
	"subrelay/ratelimit"
)

const patience = 30 * time.Second

func TestRedis(t *testing.T) {
	t.Parallel()
	testLimiter(t, func(t *testing.T, limits ratelimit.Limits) ratelimit.Limiter {
		url := redistest.Start(t).URL
		return &balancer{
			relays:  []*relay{join(t, url, limits), join(t, url, limits), join(t, url, limits)},
			holders: map[slot]*relay{},
		}
	})
}

func TestRedisWithoutRedis(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	server.Kill()
	testLimiter(t, func(t *testing.T, limits ratelimit.Limits) ratelimit.Limiter { return join(t, server.URL, limits) })
}

// relay is one member of a fleet, with its limiter.
type relay struct {
	*ratelimit.Redis
	fleet *cluster.Fleet
}

func (*relay) FitToLead() bool { return false }
func (*relay) Absorb([]byte)   {}
func (*relay) Receive([]byte)  {}
func (*relay) Missed()         {}

// giveBack releases slots, and returns when Redis has heard of it.
func (r *relay) giveBack(kind ratelimit.Kind, ip string, n int) {
	r.Release(kind, ip, n)
	_ = r.Acquire(context.Background(), kind, ip, 0) // only its round matters
}

// join returns a relay that waits long for Redis, so that a busy machine does
// not leave it to its local limits.
func join(t *testing.T, url string, limits ratelimit.Limits) *relay {
	t.Helper()
	fleet, err := cluster.New(cluster.Config{URL: url, AskTimeout: patience, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	fleet.Join()
	r := &relay{ratelimit.NewRedis(limits, fleet), fleet}
	var tasks sync.WaitGroup
	tasks.Go(func() { fleet.Run(t.Context(), r) })
	tasks.Go(func() { r.Run(t.Context()) })
	t.Cleanup(func() { tasks.Wait(); fleet.Close() })
	return r
}

// balancer is one limiter made of several relays, which take calls by turns.
type balancer struct {
	relays []*relay

	mu      sync.Mutex
	turn    int
	holders map[slot]*relay // the last to grant each
}

type slot struct {
	kind ratelimit.Kind
	ip   string
}

func (b *balancer) next() *relay {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.turn++
	return b.relays[b.turn%len(b.relays)]
}

func (b *balancer) Allow(ctx context.Context, ip string) error { return b.next().Allow(ctx, ip) }

func (b *balancer) Acquire(ctx context.Context, kind ratelimit.Kind, ip string, n int) error {
	r := b.next()
	if err := r.Acquire(ctx, kind, ip, n); err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.holders[slot{kind, ip}] = r
	return nil
}

func (b *balancer) Release(kind ratelimit.Kind, ip string, n int) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.holders[slot{kind, ip}].giveBack(kind, ip, n)
}

// awaitRoom waits until a relay finds room for exactly n subscriptions from ip.
func awaitRoom(t *testing.T, r *relay, ip string, n int) {
	t.Helper()
	fits := func(n int) bool {
		err := r.Acquire(t.Context(), ratelimit.Subscription, ip, n)
		if err == nil {
			r.giveBack(ratelimit.Subscription, ip, n)
		}
		return err == nil
	}
	for deadline := time.Now().Add(patience); !fits(n) || fits(n+1); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("%s: room for %d is %v, and for one more %v", ip, n, fits(n), fits(n+1))
		}
	}
}

func TestRedisGetsItsCountsBack(t *testing.T) {
	t.Parallel()
	const kind, ips = ratelimit.Subscription, 1200 // more than two rounds hold
	nothing := func(*redistest.Server) {}
	for name, outage := range map[string]struct{ begin, end func(*redistest.Server) }{
		"flush":   {func(s *redistest.Server) { s.Do("FLUSHALL") }, nothing},
		"restart": {(*redistest.Server).Kill, (*redistest.Server).Restart},
		"hang":    {(*redistest.Server).Hang, (*redistest.Server).Wake},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			server, limits := redistest.Start(t), slots(ips+100, 50)
			holder, other := join(t, server.URL, limits), join(t, server.URL, limits)
			for n := range ips {
				refusedBy(t, "", holder.Acquire(t.Context(), kind, fmt.Sprint(n), 1))
			}

			outage.begin(server)
			holder.Release(kind, "0", 1)
			refusedBy(t, "", holder.Acquire(t.Context(), kind, "a", 41))
			refusedBy(t, "per IP", holder.Acquire(t.Context(), kind, "a", 10))
			outage.end(server)

			for ip, room := range map[string]int{"a": 9, "0": 50, "1": 49, "600": 49, "1199": 49} {
				awaitRoom(t, other, ip, room)
			}
			refusedBy(t, "", holder.Acquire(t.Context(), kind, "b", 40))
			awaitRoom(t, other, "c", 20)
		})
	}
}

func TestRedisGrantsOnceWhenAnAnswerIsCutOff(t *testing.T) {
	t.Parallel()
	redistest.BehindProxy(t, func(t *testing.T, p *redistest.Proxy) {
		limits := slots(100, 10)
		holder, other := join(t, p.URL, limits), join(t, p.URL, limits)
		p.Cut(`"slots":6`, nil, func() { refusedBy(t, "", holder.Acquire(t.Context(), ratelimit.Subscription, "a", 6)) })
		p.Cut(`"slots":5`, nil, func() { refusedBy(t, "per IP", other.Acquire(t.Context(), ratelimit.Subscription, "a", 5)) })
		awaitRoom(t, other, "a", 4)
	})
}

func TestRedisFreesSlotsWhenItIsFull(t *testing.T) {
	t.Parallel()
	server, limits := redistest.Start(t), slots(100, 10)
	holder, other := join(t, server.URL, limits), join(t, server.URL, limits)
	refusedBy(t, "", holder.Acquire(t.Context(), ratelimit.Subscription, "a", 6))
	server.Fill()
	holder.giveBack(ratelimit.Subscription, "a", 2)
	if n := server.Do("HGET", other.fleet.Key("{slots}:"+holder.fleet.ID()), fmt.Sprint(ratelimit.Subscription)); n != "4" {
		t.Errorf("Redis counts %v slots, want 4", n)
	}
	awaitRoom(t, other, "a", 6)
}
