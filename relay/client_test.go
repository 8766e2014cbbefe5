package relay_test

import (
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"pgregory.net/rapid"

	"subrelay/internal/source/simnet"
	"subrelay/ratelimit"
	"subrelay/relay"
)

func oneSlot() ratelimit.Limiter {
	var limits ratelimit.Limits
	limits.Slots[ratelimit.Subscription].Total = ratelimit.Limit{Name: "total", Max: 1}
	return ratelimit.NewMemory(limits)
}

func mustSubscribe(t *testing.T, r *relay.Relay, i interest) *inbox {
	t.Helper()
	b := &inbox{}
	if _, err := b.subscribe(r.Connect("192.0.2.1", nil), i); err != nil {
		t.Fatal(err)
	}
	return b
}

func TestIndexFindsWhatAScanWould(t *testing.T) {
	filters := rapid.SliceOfN(logFilters(), 200, 200).Example(1)
	txs := rapid.SliceOfN(transactions(), 40, 40).Example(1)
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(0).run(relay.Config{Mode: relay.Shared})
		defer w.close()
		for some := range slices.Chunk(filters, 100) {
			for _, f := range some {
				w.join(f)
			}
			for n, s := range w.present() {
				if n%3 == 0 {
					w.leave(s, true)
				}
			}
			w.mine(txs...)
			time.Sleep(3 * interval)
		}
		if err := w.verdict(); err != nil {
			t.Error(err)
		}
	})
}

func TestTTLEndsASubscriptionAndFreesItsSlot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		r, stop := start(node.Transport(), relay.Config{Mode: relay.Auto, TTL: 5 * time.Second, Limiter: oneSlot()})
		defer stop()
		old := mustSubscribe(t, r, logFilter{})

		time.Sleep(5*time.Second - 1)
		if _, aborts := old.read(); len(aborts) != 0 {
			t.Fatalf("aborted early: %q", aborts)
		}
		time.Sleep(time.Millisecond)
		young := mustSubscribe(t, r, logFilter{})
		node.MineLogs(everyTopic(0))
		time.Sleep(2 * interval)

		results, aborts := old.read()
		if len(results) != 0 || len(aborts) != 1 || !strings.Contains(aborts[0], "WS_SUBSCRIPTION_TTL") {
			t.Errorf("the expired subscription got %d results and the aborts %q", len(results), aborts)
		}
		if young.count() != 1 {
			t.Errorf("its successor got %d results, want 1", young.count())
		}
	})
}

func TestClosingDuringASubscribeLeavesNothing(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		node.Inject(simnet.Fault{Route: simnet.RouteContract, Latency: time.Second})
		r, stop := start(node.Transport(), relay.Config{Mode: relay.Auto, ValidateAddresses: true, Limiter: oneSlot()})
		defer stop()

		client := r.Connect("192.0.2.1", nil)
		time.AfterFunc(interval, func() { client.Close() })
		if _, err := new(inbox).subscribe(client, from(0)); err == nil {
			t.Error("a closed client was subscribed")
		}
		time.Sleep(4 * interval)
		if n := node.Count(simnet.RouteAnyLogs); n != 0 || client.Subscribed() {
			t.Errorf("%d requests for logs; subscribed: %v", n, client.Subscribed())
		}
		mustSubscribe(t, r, from(0)) // the slot is free
	})
}

func TestRecordThatNeverMaturesIsDeliveredInTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		r, stop := start(node.Transport(), relay.Config{Mode: relay.Auto})
		defer stop()
		b := mustSubscribe(t, r, logFilter{})
		block := node.Mine(simnet.Tx{Logs: []simnet.Log{everyTopic(0)}, Lacks: simnet.BlockFields | simnet.TransactionIndex})
		time.Sleep(settleWindow + 4*interval)
		if got, _ := b.read(); len(got) != 1 || (logFilter{}).describe(got[0]) != (logFilter{}).expect(block)[0] {
			t.Errorf("got %s, want the log with its block", got)
		}
	})
}

// A subscriber who came while the node was down may be given old logs. One who
// joins its group once the node is healthy may not.
func TestLateJoinerGetsNoneOfABlindGroupsBacklog(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		node.MineLogs(everyTopic(0))
		repair := node.Inject(simnet.Fault{Cut: true})
		r, stop := start(node.Transport(), relay.Config{Mode: relay.Auto})
		defer stop()
		blind := mustSubscribe(t, r, logFilter{})
		node.MineLogs(everyTopic(1))
		repairLogs := node.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Cut: true})
		repair()
		time.Sleep(4 * interval)
		late := mustSubscribe(t, r, logFilter{})
		repairLogs()
		node.MineLogs(everyTopic(2))
		time.Sleep(recovery)
		if blind.count() < 2 || late.count() != 1 {
			t.Errorf("the first got %d results and the second %d, want at least 2 and 1", blind.count(), late.count())
		}
	})
}

// A healthy mirror node may keep its answer to one URL of /blocks for a second.
func TestResponseCacheDoesNotAgeTheHead(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(0)
		w.node.CacheResponses(true)
		defer w.run(relay.Config{Mode: relay.Auto}).close()
		for range 4 {
			time.Sleep(interval / 5)
			w.mine(simnet.Tx{Logs: []simnet.Log{everyTopic(0)}})
			time.Sleep(interval + interval/10)
			w.join(logFilter{})
		}
		time.Sleep(4 * interval)
		if err := w.verdict(); err != nil {
			t.Error(err)
		}
	})
}
