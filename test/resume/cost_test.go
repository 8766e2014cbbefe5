package resume

import (
	"net/url"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// bare returns a transaction with count logs that are cheap to mine and to send.
func bare(token string, count int) simnet.Tx {
	return simnet.Tx{Logs: slices.Repeat([]simnet.Log{{Address: token}}, count), Synthetic: true}
}

func TestSlowReaderPacesItsReplay(t *testing.T) {
	// The history is 30 times what the reader may fall behind, and a page of it twice.
	l := newLedger(t, day, 15, transfers(harness.TokenA, 100))
	relay := l.serve(t, "WS_MAX_BACKLOG=32KiB", "WS_POLLING_INTERVAL=20ms")
	conn := harness.Dial(t, harness.NarrowDialer(), relay.URL)
	send := func(id int, method string, params ...any) {
		if err := conn.WriteMessage(websocket.TextMessage, []byte(harness.Request(id, method, params...))); err != nil {
			t.Fatal(err)
		}
	}
	send(-1, "eth_subscribe", "logs", object{"address": harness.TokenA, "fromBlock": 1})

	sent := func() int { return int(relay.Metrics().Sum("subrelay_notifications_total")) }
	harness.Eventually(t, "the replay to stand still", func() bool {
		before := sent()
		l.AwaitTicks(10)
		return before > 0 && sent() == before
	})
	if n, all := sent(), len(logsOf(l.blocks)); n > all/2 {
		t.Errorf("%d of %d logs were sent to a reader that takes none", n, all)
	}
	send(-2, "eth_chainId") // a reply would end a socket that is over its limit
	l.mine(transfers(harness.TokenA, 1))

	client := harness.Connect(t, conn)
	client.Subscribed(client.Next()).ExpectLogs(logsOf(l.blocks)...)
}

func TestReplayAsksOnlyForWhatItWants(t *testing.T) {
	const blocks = 30
	rare := simnet.Tx{Logs: []simnet.Log{simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 1), simnet.Transfer(harness.TokenB, harness.Alice, harness.Bob, 1)}}
	for name, c := range map[string]struct {
		filter object
		tokens []string
	}{
		"an address":            {object{"address": harness.TokenA}, []string{harness.TokenA}},
		"two addresses":         {object{"address": []string{harness.TokenA, harness.TokenB}}, []string{harness.TokenA, harness.TokenB}},
		"a topic":               {object{"topics": []string{simnet.ApprovalTopic}}, []string{harness.TokenA}},
		"addresses and a topic": {object{"address": []string{harness.TokenA, harness.TokenB}, "topics": []string{simnet.TransferTopic}}, []string{harness.TokenB}},
	} {
		t.Run(name, func(t *testing.T) {
			// Unfiltered, the history takes 16 requests. The simulated mirror node
			// refuses a query for topics over more than 7 days, as a real one does.
			l := newLedger(t, 30*day, blocks, transfers(tokenC, 50), rare)
			relay := l.serve(t, "POLL_MODE=shared")
			c.filter["fromBlock"] = 1
			relay.Dial(t).Subscribe("logs", c.filter).ExpectLogs(logsOf(l.blocks, c.tokens...)...)

			// Requests for the last block are left out, since the live tail repeats them.
			lastBut1 := l.blocks[blocks-1].To.String()
			past := slices.DeleteFunc(l.Requests(simnet.RouteAnyLogs), func(r simnet.Request) bool { return lowerBound(t, r) > lastBut1 })
			if weeks, queries := 5, 2; len(past) == 0 || len(past) > weeks*queries {
				t.Errorf("%d requests for the history: %v", len(past), past)
			}
		})
	}
}

// lowerBound returns the time at which a query begins.
func lowerBound(t *testing.T, r simnet.Request) string {
	t.Helper()
	address, err := url.Parse(r.URL)
	if err != nil {
		t.Fatal(err)
	}
	_, bound, _ := strings.Cut(address.Query().Get("timestamp"), ":")
	return bound
}

func TestLiveSubscribersGoBeforeReplays(t *testing.T) {
	// The replays need 800 requests, which the budget spreads over more than a minute.
	l := newLedger(t, day, 20, bare(harness.TokenA, 100))
	relay := l.serve(t, "MIRROR_NODE_RATE_LIMIT=16", "WS_POLLING_INTERVAL=250ms", "POLL_MODE=shared")
	live, late := relay.Dial(t).Subscribe("logs", object{"address": harness.TokenB}), relay.Dial(t)
	const replays = 40
	order := []any{"logs", object{"address": harness.TokenA, "fromBlock": 1}}
	if reply := late.Call("relay_subscribe", slices.Repeat([]any{order}, replays)...); reply.Error != nil {
		t.Fatal(reply.Text)
	}
	l.AwaitRequests(simnet.RouteContractLogs, 2)
	for range 5 {
		live.ExpectLogs(l.mine(transfers(harness.TokenB, 1)).Logs...)
	}
	if n := relay.Metrics().Sum(activeReplays); n != replays {
		t.Errorf("the live logs came when %v of %d replays were left, want all", n, replays)
	}
}
