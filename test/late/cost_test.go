package late

import (
	"slices"
	"sync/atomic"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

const (
	pageSize = 100
	pages    = 10
)

// readsOfEachLog mines pages of logs for some subscriptions, and returns how often
// the mirror node has served each, on average, once all have had their second look.
func readsOfEachLog(t *testing.T, mirror *harness.Mirror, subs ...*harness.Subscription) float64 {
	t.Helper()
	var served atomic.Int64
	mirror.Spoil(func(route simnet.Route, _ map[string]any) {
		if route&simnet.RouteAnyLogs != 0 {
			served.Add(1)
		}
	})
	for range pages {
		block := mirror.MineLogs(slices.Repeat([]simnet.Log{transfer(fast)}, pageSize)...)
		for _, sub := range subs {
			sub.ExpectLogs(block.Logs...)
		}
	}
	harness.Eventually(t, "the second look", func() bool { return served.Load() >= 2*pages*pageSize })
	mirror.AwaitTicks(40) // for a third, if there is one
	return float64(served.Load()) / (pages * pageSize)
}

func TestSecondLookAtMostDoublesTheReads(t *testing.T) {
	mirror := newMirror(t)
	client := harness.Serve(t, mirror, shortWindow, "POLL_MODE=shared").Dial(t)
	if reads := readsOfEachLog(t, mirror, client.Subscribe("logs"), client.Subscribe("logs", object{"address": fast})); reads > 2 {
		t.Errorf("each log was read %v times, want 2", reads)
	}
}

// subscribeToThree starts a fleet, and subscribes to every log at each of its relays.
func subscribeToThree(t *testing.T, mirror *harness.Mirror, settings ...string) (subs []*harness.Subscription) {
	t.Helper()
	settings = append(settings, "REDIS_URL="+redistest.Start(t).URL, "WS_POLLING_INTERVAL=100ms")
	var relays []*harness.Relay
	for range 3 {
		relays = append(relays, harness.Serve(t, mirror, append(settings, "DATA_DIR="+t.TempDir())...))
	}
	for _, relay := range relays {
		relay.AwaitMetric(3, "subrelay_fleet_relays")
		subs = append(subs, relay.Dial(t).Subscribe("logs"))
	}
	mirror.AwaitTicks(30) // for the leader to learn what the others want
	expectNoMoreLogs(mirror, subs...)
	return subs
}

func TestFleetLooksAgainOnce(t *testing.T) {
	mirror := newMirror(t)
	// A look by each relay would make it 4. Up to 3 leaves room for a follower
	// that tires of waiting on a busy machine, and reads for itself.
	if reads := readsOfEachLog(t, mirror, subscribeToThree(t, mirror, shortWindow)...); reads >= 3 {
		t.Errorf("each log was read %v times, want 2", reads)
	}
}

func TestEveryRelayOfAFleetSendsALateLog(t *testing.T) {
	mirror := newMirror(t)
	subs := subscribeToThree(t, mirror)
	logs, release := mineHole(mirror.Node)
	for _, sub := range subs {
		sub.ExpectLogs(logs[0], logs[2])
	}
	release()
	for _, sub := range subs {
		expectEqual(t, "the late log", harness.NextResult[object](t, sub), lateLog(logs[1], logs[2]))
	}
	expectNoMoreLogs(mirror, subs...)
}
