// Package late checks that the built relay loses no event when a mirror node
// shows a later one first.
package late

import (
	"reflect"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	lateEvents    = "subrelay_late_events_total"
	unfilledHoles = "subrelay_unfilled_holes_total"

	// shortWindow is for tests that wait for blocks to settle. The others keep the
	// default of two minutes, so they pass only if the relay looks again sooner.
	shortWindow = "MIRROR_NODE_SETTLE_WINDOW=8s"
)

// The shard of slow lags, and that of fast does not.
var fast, slow = simnet.Address(1), simnet.Address(2)

type object = map[string]any

func newMirror(t *testing.T) *harness.Mirror {
	t.Parallel()
	mirror := harness.NewMirror(t)
	mirror.AddContract(fast)
	mirror.AddContract(slow)
	return mirror
}

func transfer(token string) simnet.Log {
	return simnet.Transfer(token, simnet.Address(3), simnet.Address(4), 1)
}

// mineHole mines three logs, of which the second is hidden until release.
func mineHole(node *simnet.Node) (logs []simnet.MinedLog, release func()) {
	release = node.LagShard(slow)
	return node.MineLogs(transfer(fast), transfer(slow), transfer(fast)).Logs, release
}

// lateLog returns a log as it comes to a subscription that has got as far as another.
func lateLog(log, furthest simnet.MinedLog) object {
	want := harness.EthereumLog(log)
	want["late"] = true
	want["resumeAfter"] = object{"blockNumber": harness.Hex(furthest.BlockNumber), "logIndex": harness.Hex(furthest.Index)}
	return want
}

// expectNoMoreLogs expects a new log to be the next thing that each subscription gets.
func expectNoMoreLogs(mirror *harness.Mirror, subs ...*harness.Subscription) {
	block := mirror.MineLogs(transfer(fast))
	for _, sub := range subs {
		sub.ExpectLogs(block.Logs...)
	}
}

func expectEqual[T any](t *testing.T, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}
