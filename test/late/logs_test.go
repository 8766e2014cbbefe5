package late

import (
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestBriefHoleIsWaitedFor(t *testing.T) {
	const lag = 700 * time.Millisecond
	mirror := newMirror(t)

	// The request itself ends the lag, so a busy machine cannot stretch it.
	var beforeAnswer atomic.Value
	beforeAnswer.Store(func() {})
	front := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		beforeAnswer.Load().(func())()
		mirror.ServeHTTP(w, r)
	}))
	t.Cleanup(front.Close)
	relay := harness.Serve(t, mirror, "MIRROR_NODE_URL="+front.URL)
	sub := relay.Dial(t).Subscribe("logs")

	release, shows := mirror.LagShard(slow), time.Now().Add(lag)
	beforeAnswer.Store(func() {
		if time.Now().After(shows) {
			release()
		}
	})
	sub.ExpectLogs(mirror.MineLogs(transfer(fast), transfer(slow), transfer(fast)).Logs...)
	expectNoMoreLogs(mirror, sub)
	expectEqual(t, "late events", relay.Metrics().Sum(lateEvents), 0)
}

func TestLogComesLate(t *testing.T) {
	transfers := []string{simnet.TransferTopic}
	for name, c := range map[string]struct {
		filter   object
		settings []string
	}{
		"unfiltered":           {object{}, nil},
		"a topic on the tail":  {object{"topics": transfers}, []string{"POLL_MODE=shared"}},
		"a topic's own feed":   {object{"topics": transfers}, []string{"POLL_MODE=per-subscription", shortWindow}},
		"two addresses' feeds": {object{"address": []string{fast, slow}}, []string{"POLL_MODE=per-subscription", shortWindow}},
	} {
		t.Run(name, func(t *testing.T) {
			mirror := newMirror(t)
			relay := harness.Serve(t, mirror, c.settings...)
			client := relay.Dial(t)
			sub, bystander := client.Subscribe("logs", c.filter), client.Subscribe("logs", object{"address": fast})

			logs, release := mineHole(mirror.Node)
			sub.ExpectLogs(logs[0], logs[2])
			bystander.ExpectLogs(logs[0], logs[2])
			newcomer := client.Subscribe("logs", c.filter)
			release()
			expectEqual(t, "the late log", harness.NextResult[object](t, sub), lateLog(logs[1], logs[2]))
			expectNoMoreLogs(mirror, sub, bystander, newcomer)
			relay.AwaitMetric(1, lateEvents, `type="logs"`)
		})
	}
}

func TestReplayGetsALateLog(t *testing.T) {
	for name, filter := range map[string]object{
		"unfiltered": {"fromBlock": "0x1"},
		"filtered":   {"fromBlock": "0x1", "topics": []string{simnet.TransferTopic}},
		"to a block": {"fromBlock": "0x1", "toBlock": "0x2"},
	} {
		t.Run(name, func(t *testing.T) {
			mirror := newMirror(t)
			logs, release := mineHole(mirror.Node)
			last := mirror.MineLogs(transfer(fast)).Logs[0]
			sub := harness.Serve(t, mirror, shortWindow).Dial(t).Subscribe("logs", filter)
			sub.ExpectLogs(logs[0], logs[2], last)
			release()
			expectEqual(t, "the late log", harness.NextResult[object](t, sub), lateLog(logs[1], last))
		})
	}
}

func TestResumeFromALateLog(t *testing.T) {
	mirror := newMirror(t)
	relay := harness.Serve(t, mirror)
	client := relay.Dial(t)
	sub := client.Subscribe("logs")
	logs, release := mineHole(mirror.Node)
	sub.ExpectLogs(logs[0], logs[2])
	release()
	late := harness.NextResult[object](t, sub)
	client.Close()
	missed := mirror.MineLogs(transfer(slow), transfer(fast)).Logs

	var resumed []*harness.Subscription
	for _, relay := range []*harness.Relay{relay, harness.Serve(t, mirror)} {
		for _, after := range []any{late, late["resumeAfter"]} {
			sub := relay.Dial(t).Subscribe("logs", object{"after": after})
			sub.ExpectLogs(missed...)
			resumed = append(resumed, sub)
		}
	}
	expectNoMoreLogs(mirror, resumed...)
}

func TestHoleThatNeverFills(t *testing.T) {
	mirror := newMirror(t)
	relay := harness.Serve(t, mirror, shortWindow)
	sub := relay.Dial(t).Subscribe("logs")
	logs, _ := mineHole(mirror.Node)
	sub.ExpectLogs(logs[0], logs[2])
	expectNoMoreLogs(mirror, sub)
	relay.AwaitMetric(1, unfilledHoles)
	expectNoMoreLogs(mirror, sub)
	expectEqual(t, "late events", relay.Metrics().Sum(lateEvents), 0)
}

func TestFilterGetsALateLog(t *testing.T) {
	mirror := newMirror(t)
	client := harness.Serve(t, mirror, "WS_REQUEST_RATE_PER_IP=0").Dial(t)
	id := harness.ResultOf[string](t, client, "eth_newFilter", object{})
	expectChanges := func(want ...simnet.MinedLog) {
		t.Helper()
		var got []object
		harness.Eventually(t, "a filter's logs", func() bool {
			got = append(got, harness.ResultOf[[]object](t, client, "eth_getFilterChanges", id)...)
			return len(got) >= len(want)
		})
		expectEqual(t, "the number of logs", len(got), len(want))
		for i, log := range want {
			delete(got[i], "late")
			delete(got[i], "resumeAfter")
			expectEqual(t, "a filter's log", got[i], harness.EthereumLog(log))
		}
	}

	logs, release := mineHole(mirror.Node)
	expectChanges(logs[0], logs[2])
	release()
	expectChanges(logs[1])
	expectChanges(mirror.MineLogs(transfer(fast)).Logs...)
}
