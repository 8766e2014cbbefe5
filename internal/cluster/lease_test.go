package cluster_test

import (
	"context"
	"slices"
	"testing"
	"time"

	"github.com/redis/go-redis/v9"

	"subrelay/internal/cluster"
	"subrelay/internal/testkit/redistest"
)

const (
	leaseKey   = "test:1:{chain}:leader"
	updatesKey = "test:1:{chain}:updates"
)

// pair returns a leader and a follower.
func pair(t *testing.T) (server *redistest.Server, leader, follower *member) {
	t.Helper()
	t.Parallel()
	server = redistest.Start(t)
	leader = join(t, server.URL)
	eventually(t, "a leader", leader.Leading)
	follower = join(t, server.URL)
	eventually(t, "both to be counted", func() bool { return leader.Size() == 2 && follower.Size() == 2 })
	return server, leader, follower
}

// deliver publishes an update until it arrives, since any one may be dropped.
func deliver(from, to *member, update string) {
	from.t.Helper()
	eventually(from.t, "the update "+update, func() bool {
		from.Publish([]byte(update))
		return slices.Contains(to.has(&to.updates), update)
	})
}

func TestALeaderThatIsUnfitHandsOver(t *testing.T) {
	_, leader, follower := pair(t)
	leader.unfit.Store(true)
	eventually(t, "the handover", func() bool { return follower.Leading() && !leader.Leading() })
}

func TestALeaderThatLeavesFreesItsPlaceAtOnce(t *testing.T) {
	server, leader, _ := pair(t)
	leader.leave()
	if holder, place := server.Do("GET", leaseKey), server.Do("ZSCORE", "test:1:{chain}:relays", leader.ID()); holder == leader.ID() || place != nil {
		t.Errorf("%s has left; the lease is %v's, and its place lasts until %v", leader.ID(), holder, place)
	}
}

func TestOnlyTheHolderOfTheLeasePublishes(t *testing.T) {
	server, deposed, successor := pair(t)
	server.Do("SET", leaseKey, successor.ID(), "PX", patience.Milliseconds())
	deposed.Publish([]byte("stale"))
	deliver(successor, deposed, "fresh")

	// Updates go out in order, so the stale one has had its chance by the end.
	server.Do("SET", leaseKey, deposed.ID(), "PX", patience.Milliseconds())
	deliver(deposed, successor, "back")
	if got := slices.Compact(successor.has(&successor.updates)); !slices.Equal(got, []string{"back"}) {
		t.Errorf("the successor took %q, want neither the stale update nor its own", got)
	}
}

func TestUpdatesAreBoundedInNumberAndSize(t *testing.T) {
	server, leader, follower := pair(t)
	server.Do("EVAL", `for i = 1, 300 do redis.call('XADD', KEYS[1], '*', 'body', '') end`, 1, updatesKey)
	deliver(leader, follower, "first")
	leader.Publish(make([]byte, 2<<20+1))
	deliver(leader, follower, "last")
	if n := server.Do("XLEN", updatesKey); n != int64(256) {
		t.Errorf("the stream has %v entries, want 256", n)
	}
	if slices.ContainsFunc(follower.has(&follower.updates), func(u string) bool { return len(u) > 2<<20 }) {
		t.Error("an update of over 2 MiB was published")
	}
}

func TestOnlyTheLeaderHearsWhatIsWanted(t *testing.T) {
	_, leader, follower := pair(t)
	follower.Want("logs")
	eventually(t, "the leader to hear", func() bool { return leader.Wanted("logs") })
	if leader.Wanted("heads") || follower.Wanted("logs") {
		t.Errorf("leader, heads: %v; follower, logs: %v; want neither", leader.Wanted("heads"), follower.Wanted("logs"))
	}
}

func TestAFailedCallLeavesTheFleetAsItWas(t *testing.T) {
	_, leader, _ := pair(t)
	for _, command := range [][]any{{"NO-SUCH-COMMAND"}, {"BLPOP", "nothing", 0}} {
		_, err := cluster.Call(leader.Fleet, 50*time.Millisecond, func(ctx context.Context, r redis.Cmdable) (any, error) {
			return r.(redis.UniversalClient).Do(ctx, command...).Result()
		})
		if err == nil || !leader.Joined() || !leader.Leading() {
			t.Errorf("%v: error %v, joined %v, leading %v", command, err, leader.Joined(), leader.Leading())
		}
	}
}

func TestABucketIsShared(t *testing.T) {
	_, a, b := pair(t)
	const size = 10
	buckets := []cluster.Bucket{a.Bucket("test", 1, size), b.Bucket("test", 1, size)}
	began, taken := time.Now(), 0
	for _, leave := range []int{4, 0, -30} {
		var longest time.Duration
		for ; taken < 100; taken++ {
			wait, ok := buckets[taken%2].Take(leave)
			longest = max(longest, wait)
			if !ok {
				break
			}
		}
		if earned := int(time.Since(began).Seconds()); taken < size-leave || taken > size-leave+earned {
			t.Fatalf("leaving %d: %d tokens taken in %v", leave, taken, time.Since(began))
		}
		if debt := time.Duration(max(0, -leave)) * time.Second; longest > debt || longest < debt-time.Second {
			t.Errorf("leaving %d: the longest wait was %v, want about %v", leave, longest, debt)
		}
	}
}
