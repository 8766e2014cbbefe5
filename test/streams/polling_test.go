package streams

import (
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// perTick returns how many requests for some routes the relay makes in a tick,
// on average over n ticks. Counts taken in the middle of a tick can be off by
// one tick's worth, so it allows for one tick more.
func perTick(mirror *harness.Mirror, routes simnet.Route, n int) float64 {
	ticks, requests := mirror.Count(simnet.RouteBlocks), mirror.Count(routes)
	mirror.AwaitTicks(n)
	requests = mirror.Count(routes) - requests
	return float64(requests) / float64(mirror.Count(simnet.RouteBlocks)-ticks+1)
}

// subscribeIdle subscribes to count idle filters, from the first on.
func subscribeIdle(client *harness.Client, first, count int) (subs []*harness.Subscription) {
	const window = 200 // calls in flight
	for len(subs) < count {
		var replies []func() harness.Frame
		for i := range min(window, count-len(subs)) {
			replies = append(replies, client.Ask("eth_subscribe", "logs", harness.IdleFilter(first+len(subs)+i)))
		}
		for _, reply := range replies {
			subs = append(subs, client.Subscribed(reply()))
		}
	}
	return subs
}

func TestNoSubscriptionsNoLogPolls(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode)
		mirror.MineLogs(harness.Transfer(harness.TokenA))
		mirror.AwaitTicks(5)
		if n := mirror.Count(simnet.RouteAnyLogs); n > 0 {
			t.Fatalf("%d polls before the first subscription", n)
		}

		sub := relay.Dial(t).Subscribe("logs")
		sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
		sub.Unsubscribe()
		mirror.AwaitTicks(3)
		mirror.MineLogs(harness.Transfer(harness.TokenA))
		if n := perTick(mirror, simnet.RouteAnyLogs, 5); n > 0 {
			t.Fatalf("%.1f polls a tick after the last subscription", n)
		}
	})
}

func TestSubscriberGetsNoOlderLogs(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode)
		client := relay.Dial(t)
		var subs []*harness.Subscription
		var logs []simnet.MinedLog
		// The first starts a group, and the second joins it.
		for range 2 {
			logs = append(logs, mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
			mirror.AwaitTicks(2)
			subs = append(subs, client.Subscribe("logs", object{"address": harness.TokenA}))
		}
		logs = append(logs, mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
		subs[0].ExpectLogs(logs[1:]...)
		subs[1].ExpectLogs(logs[2:]...)
	})
}

func TestIdleFiltersAreCheap(t *testing.T) {
	mirror, relay := harness.Setup(t, "LIMITS=off")
	var client *harness.Client
	for i := range 10 {
		client = relay.Dial(t)
		subscribeIdle(client, i*1000, 1000)
	}
	relay.AwaitMetric(10_000, harness.ActiveGroups)

	sub := client.Subscribe("logs", object{"address": harness.TokenA})
	sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
	if n := perTick(mirror, simnet.AllRoutes, 20); n > 3 {
		t.Errorf("%.1f requests a tick, want at most 3", n)
	}
	client.ExpectNothingElse()
}

func TestModeDecidesTheQueries(t *testing.T) {
	t.Parallel()
	for mode, filtered := range map[string]bool{"per-subscription": true, "shared": false} {
		t.Run(mode, func(t *testing.T) {
			mirror, relay := harness.Setup(t, "POLL_MODE="+mode)
			relay.Dial(t).Subscribe("logs", object{"address": harness.TokenA})
			mirror.MineLogs(harness.Transfer(harness.TokenA))
			mirror.AwaitRequests(simnet.RouteAnyLogs, 3)
			token, _ := mirror.Lookup(harness.TokenA)
			for _, request := range mirror.Requests(simnet.RouteAnyLogs) {
				if strings.Contains(request.URL, "/"+token.ID+"/") != filtered {
					t.Errorf("asked for %s", request.URL)
				}
			}
		})
	}
}

func TestBatchSizeBoundsATickAndStarvesNobody(t *testing.T) {
	mirror, relay := harness.Setup(t, "POLL_MODE=per-subscription", "POLL_BATCH_SIZE=2")
	subs := subscribeIdle(relay.Dial(t), 0, 8)
	var logs []simnet.Log
	for i := range subs {
		logs = append(logs, simnet.Log{Address: harness.TokenA, Topics: []string{harness.IdleTopic(i)}})
	}
	block := mirror.MineLogs(logs...)
	for i, sub := range subs {
		sub.ExpectLogs(block.Logs[i])
	}
	// On a busy machine a tick can pass without a new request for the head, so
	// the bound comes from the clock.
	expectRate(t, mirror, simnet.RouteAnyLogs, 2*20, 2*2)
}

func TestRequestBudget(t *testing.T) {
	mirror, relay := harness.Setup(t, "POLL_MODE=per-subscription", "MIRROR_NODE_RATE_LIMIT=20")
	subscribeIdle(relay.Dial(t), 0, 20)
	mirror.MineLogs(harness.Transfer(harness.TokenA))
	expectRate(t, mirror, simnet.AllRoutes, 20, 20)
}

// expectRate watches two seconds' worth of requests, and expects no more than a
// rate and a burst allow. A slow machine can only make that easier.
func expectRate(t *testing.T, mirror *harness.Mirror, routes simnet.Route, perSecond, burst int) {
	t.Helper()
	began := time.Now()
	mirror.AwaitRequests(routes, 2*perSecond+burst)
	if took := time.Since(began); took < 1500*time.Millisecond {
		t.Errorf("%d requests in %v, want at most %d a second", 2*perSecond+burst, took, perSecond)
	}
}

func TestAutoSwitchesWithoutLoss(t *testing.T) {
	// Ticks are long, so that even a slow machine reads several pages in one.
	mirror, relay := harness.Setup(t, "POLL_MODE=auto", "WS_POLLING_INTERVAL=500ms")
	sub := relay.Dial(t).Subscribe("logs", object{"address": harness.TokenA})
	noise := slices.Repeat([]simnet.Log{harness.Transfer(harness.TokenB)}, 500)

	for range 2 {
		// One narrow filter on a busy chain is cheaper on its own, and many are not.
		before := mirror.Count(simnet.RouteContractLogs)
		harness.Eventually(t, "a filtered query", func() bool {
			block := mirror.Mine(simnet.Tx{Logs: []simnet.Log{harness.Transfer(harness.TokenA)}}, simnet.Tx{Logs: noise})
			sub.ExpectLogs(block.Logs[0])
			return mirror.Count(simnet.RouteContractLogs) > before
		})
		crowd := relay.Dial(t)
		subscribeIdle(crowd, 0, 20)
		harness.Eventually(t, "the shared tail", func() bool {
			sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
			return perTick(mirror, simnet.RouteContractLogs, 2) == 0
		})
		crowd.Close()
	}
	sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
}
