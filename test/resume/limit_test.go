package resume

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestReplayMaxBlocks(t *testing.T) {
	forEachType(t, func(t *testing.T, typ eventType) {
		l := newLedger(t, time.Hour, 30, trades()...)
		limited := l.serve(t, "REPLAY_MAX_BLOCKS=10")
		for _, params := range []object{{"fromBlock": 19}, {"after": object{"blockNumber": 18, typ.index: 0}}} {
			expectError(t, limited.Dial(t).Call("eth_subscribe", typ.name, params), harness.CodeInvalidSubscription,
				"(REPLAY_MAX_BLOCKS): the oldest block allowed is 20 (0x14)")
		}
		typ.open(t, limited, object{"fromBlock": 20}).expect(typ.in(l.blocks[20:]...))
		typ.open(t, l.serve(t, "REPLAY_MAX_BLOCKS=0"), object{"fromBlock": 1}).expect(typ.in(l.blocks[1:]...))
	})
}

func TestStartBeforeTheMirrorNodesHistory(t *testing.T) {
	l := newLedger(t, time.Hour, 30, trades()...)
	l.Prune(5)
	client := l.serve(t).Dial(t)
	// A check that runs out of time passes, and the replay is then aborted in the same words.
	reply := client.Call("eth_subscribe", "logs", object{"fromBlock": 25})
	if reply.Error == nil {
		reply = client.Next()
	}
	if words := "the oldest block allowed is 26 (0x1a)"; reply.Error == nil || !strings.Contains(reply.Text, words) {
		t.Errorf("got %s, want an error with %q", reply.Text, words)
	}
}

func TestResumeBeforeAnyHeadIsKnown(t *testing.T) {
	l := newLedger(t, time.Hour, 3, trades()...)
	repair := l.Inject(simnet.Fault{Status: http.StatusServiceUnavailable})
	relay := harness.Serve(t, l.Mirror, "REPLAY_LIMIT_PER_IP=1")
	client := relay.Dial(t)
	expectError(t, client.Call("eth_subscribe", "logs", object{"fromBlock": 1}), harness.CodeNoAnswer, "try again")
	repair()
	relay.AwaitReadiness(http.StatusOK, "")
	client.Subscribe("logs", object{"fromBlock": 1}).ExpectLogs(logsOf(l.blocks)...)
}

func TestReplayLimitPerIP(t *testing.T) {
	l := newLedger(t, time.Hour, 3, trades()...)
	relay := l.serve(t, "REPLAY_LIMIT_PER_IP=1", "TRUSTED_PROXIES=127.0.0.1", "REPLAY_MAX_BLOCKS=1")
	history := object{"fromBlock": 2}
	repair := l.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Status: http.StatusServiceUnavailable}) // so that none ends
	client := relay.Dial(t)
	takeTheSlot := func(taker *harness.Client) *harness.Subscription {
		t.Helper()
		relay.AwaitMetric(0, activeReplays)
		sub := taker.Subscribe("logs", history)
		expectError(t, client.Call("eth_subscribe", "newHeads", history), harness.CodeLimitReached, "REPLAY_LIMIT_PER_IP is 1")
		return sub
	}

	// None of these keeps a slot.
	expectError(t, client.Call("eth_subscribe", "logs", object{"fromBlock": 1}), harness.CodeInvalidSubscription, "REPLAY_MAX_BLOCKS")
	client.Subscribe("logs", object{"fromBlock": 1000})
	client.Subscribe("logs", object{"toBlock": 1000})

	sub := takeTheSlot(client)
	client.Subscribe("logs", object{"fromBlock": "0x0"})
	relay.Dial(t, "X-Forwarded-For: 192.0.2.7").Subscribe("logs", history).Unsubscribe()
	sub.Unsubscribe()

	leaver := relay.Dial(t)
	takeTheSlot(leaver)
	leaver.Close()

	sub = takeTheSlot(client)
	repair()
	l.mine(trades()...)
	sub.ExpectLogs(logsOf(l.blocks[2:])...)
	relay.AwaitMetric(0, activeReplays)
	client.Subscribe("logs", object{"fromBlock": 4}).ExpectLogs(l.blocks[4].Logs...)
}
