package streams

import (
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestAnyPathConnects(t *testing.T) {
	_, relay := harness.Setup(t)
	for _, path := range []string{"/", "/ws", "/v1/key?x=1", "/metrics"} {
		harness.Connect(t, harness.Dial(t, &websocket.Dialer{}, relay.URL+path)).Subscribe("logs")
	}
}

func TestEqualFiltersShareOneGroup(t *testing.T) {
	mirror, relay := harness.Setup(t)
	one, other := relay.Dial(t), relay.Dial(t)
	subs := []*harness.Subscription{
		one.Subscribe("logs", object{"address": harness.TokenA}),
		one.Subscribe("logs", object{"address": harness.TokenA}),
		other.Subscribe("logs", object{"address": []string{harness.Upper(harness.TokenA), harness.TokenA}, "topics": []any{}}),
	}
	relay.AwaitMetric(3, harness.ActiveSubscriptions)
	relay.AwaitMetric(1, harness.ActiveGroups)

	ids := map[string]bool{}
	block := mirror.MineLogs(harness.Transfer(harness.TokenA))
	for _, sub := range subs {
		ids[sub.ID] = true
		sub.ExpectLogs(block.Logs...)
	}
	if len(ids) != len(subs) {
		t.Errorf("%d subscriptions have the ids %v", len(subs), ids)
	}
}

func TestUnsubscribeEndsOnlyThatSubscription(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode)
		client := relay.Dial(t)
		leaves, stays := client.Subscribe("logs"), client.Subscribe("logs")
		block := mirror.MineLogs(harness.Transfer(harness.TokenA))
		leaves.ExpectLogs(block.Logs...)
		stays.ExpectLogs(block.Logs...)

		leaves.Unsubscribe()
		stays.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
		stays.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenB)).Logs...)
		client.ExpectNothingElse()
	})
}

func TestUnsubscribeRefusesAnotherSocketsID(t *testing.T) {
	mirror, relay := harness.Setup(t)
	sub := relay.Dial(t).Subscribe("logs")
	harness.ExpectError(t, relay.Dial(t).Call("eth_unsubscribe", sub.ID), harness.CodeUnknownSubscription, "")
	sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
}

func TestFirstNotificationWaitsForTheReply(t *testing.T) {
	mirror, relay := harness.Setup(t, "WS_POLLING_INTERVAL=5ms")
	client := relay.Dial(t)
	for range 5 {
		// A busy machine can delay the reply's arrival, but not hasten the
		// notification's, so the clock starts at the request.
		asked := time.Now()
		sub := client.Subscribe("logs", object{"topics": []string{simnet.TransferTopic}})
		mirror.MineLogs(harness.Transfer(harness.TokenA))
		if gap := sub.Next().Arrived.Sub(asked); gap < 100*time.Millisecond {
			t.Fatalf("the first notification came after %v", gap)
		}
		sub.Unsubscribe()
	}
}

func TestClosingASocketEndsItsSubscriptions(t *testing.T) {
	mirror, relay := harness.Setup(t, "WS_SUBSCRIPTION_LIMIT_GLOBAL=3")
	client := relay.Dial(t)
	subscribeIdle(client, 0, 2)

	// The third is still being checked when the socket goes.
	release := mirror.Inject(simnet.Fault{Route: simnet.RouteContract, Hang: true})
	client.Ask("eth_subscribe", "logs", object{"address": harness.TokenA})
	harness.Eventually(t, "the lookup", func() bool { return mirror.Count(simnet.RouteContract) > 0 })
	client.Close()
	release()

	relay.AwaitMetric(0, harness.ActiveSockets)
	relay.AwaitMetric(0, harness.ActiveSubscriptions)
	relay.AwaitMetric(0, harness.ActiveGroups)
	subscribeIdle(relay.Dial(t), 0, 3)
}

func TestRestartRestoresNothing(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client := relay.Dial(t)
	sub := client.Subscribe("logs")
	relay.Stop()
	client.ExpectClose(websocket.CloseGoingAway)

	relay = harness.Serve(t, mirror)
	relay.AwaitMetric(0, harness.ActiveSubscriptions)
	harness.ExpectError(t, relay.Dial(t).Call("eth_unsubscribe", sub.ID), harness.CodeUnknownSubscription, "")
}

func TestStalledReaderHoldsUpNobody(t *testing.T) {
	mirror, relay := harness.Setup(t)
	stalled := harness.Dial(t, &websocket.Dialer{}, relay.URL)
	if err := stalled.WriteMessage(websocket.TextMessage, []byte(harness.BatchOf(10, "eth_subscribe", "logs"))); err != nil {
		t.Fatal(err)
	}
	relay.AwaitMetric(10, harness.ActiveSubscriptions)
	sub := relay.Dial(t).Subscribe("logs")

	// Ten copies of these outgrow the kernel's socket buffers.
	large := simnet.Log{Address: harness.TokenA, Data: "0x" + strings.Repeat("ab", 64<<10)}
	for range 10 {
		sub.ExpectLogs(mirror.MineLogs(large).Logs...)
	}
}

func TestNothingFollowsTheReplyToAnUnsubscribe(t *testing.T) {
	mirror, relay := harness.Setup(t, "WS_POLLING_INTERVAL=5ms")
	witness := relay.Dial(t).Subscribe("logs")
	witness.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)

	// The log is due to the new subscription while its first notification is
	// still held back.
	client := relay.Dial(t)
	sub := client.Subscribe("logs")
	witness.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
	client.Ask("eth_unsubscribe", sub.ID)
	for client.Next().Result == nil { //nolint:revive // skips what came before the reply
	}

	client.Subscribe("logs").ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
	client.ExpectNothingElse()
}
