package server

import (
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const (
	memoryBytes = "subrelay_memory_bytes"
	perIP       = "WS_MEMORY_LIMIT_PER_IP"
)

// expectEmptyLedger waits until nothing is counted but caches, which outlast a client.
func expectEmptyLedger(t *testing.T, relay *harness.Relay) {
	t.Helper()
	for _, kind := range []string{"subscriptions", "snapshots", "requests", "replies", "queues", "replays"} {
		relay.AwaitMetric(0, memoryBytes, `kind="`+kind+`"`)
	}
}

func logsOfBlock(block simnet.Block) object {
	return object{"fromBlock": harness.Hex(block.Number), "toBlock": harness.Hex(block.Number)}
}

func TestReadsWaitForRoomAndAreAllAnswered(t *testing.T) {
	mirror, relay := harness.Setup(t, perIP+"=4MiB", harness.WithHTTP)
	block := mineBulk(mirror, 512<<10)
	client := relay.Dial(t)
	harness.AwaitHead(t, mirror, client)

	var replies []func() harness.Frame
	for range 20 { // which come to several times the limit
		replies = append(replies, client.Ask("eth_getLogs", logsOfBlock(block)))
	}
	overHTTP := relay.Post(harness.Request(1, "eth_getLogs", logsOfBlock(block)))
	for _, reply := range append(replies, func() harness.Frame { return overHTTP.Frame }) {
		if frame := reply(); frame.Error != nil || len(harness.Decode[[]object](t, frame.Result)) != len(block.Logs) {
			t.Fatalf("got %.200s", frame.Text)
		}
	}
	expectEmptyLedger(t, relay)
}

func TestAReplyThatCanNeverFitIsRefusedInAnIndexersWords(t *testing.T) {
	mirror, relay := harness.Setup(t, perIP+"=1MiB")
	block := mineBulk(mirror, 2<<20)
	client := relay.Dial(t)
	harness.AwaitHead(t, mirror, client)

	refusal := client.Call("eth_getLogs", logsOfBlock(block))
	harness.ExpectError(t, refusal, harness.CodeLimitReached, perIP)
	harness.ExpectError(t, refusal, harness.CodeLimitReached, "the logs are too large")
	expectEmptyLedger(t, relay)
}

func TestUnreadRepliesCutOffTheirReader(t *testing.T) {
	mirror, relay := harness.Setup(t, perIP+"=4MiB", "WS_MAX_BACKLOG=1GiB")
	block := mineBulk(mirror, 512<<10)
	harness.AwaitHead(t, mirror, relay.Dial(t))

	conn := harness.Dial(t, harness.NarrowDialer(), relay.URL)
	for id := range 40 {
		if err := conn.WriteMessage(websocket.TextMessage, []byte(harness.Request(id, "eth_getLogs", logsOfBlock(block)))); err != nil {
			t.Fatal(err)
		}
	}
	harness.Eventually(t, "the cut", func() bool {
		metrics := relay.Metrics()
		if held := metrics.Sum("subrelay_memory_largest_ip_bytes"); held > 8<<20 {
			t.Fatalf("the IP holds %.0f bytes, which is over twice its limit", held)
		}
		return metrics.Sum(slowReaders) > 0
	})
	harness.ExpectWords(t, harness.Connect(t, conn).ExpectClose(websocket.CloseGoingAway), perIP)
	expectEmptyLedger(t, relay)
}

func TestTheReaderWhoIsFurthestBehindIsCutOff(t *testing.T) {
	for _, limit := range []string{perIP, "WS_MEMORY_LIMIT"} {
		t.Run(limit, func(t *testing.T) {
			mirror, relay := harness.Setup(t, limit+"=2MiB")
			slow := stall(t, relay, 1, "logs")[0]
			healthy := relay.Dial(t).Subscribe("logs")
			harness.Eventually(t, "the cut", func() bool {
				healthy.ExpectLogs(mineBulk(mirror, 256<<10).Logs...)
				return relay.Metrics().Sum(slowReaders) > 0
			})

			client, sub := slow.resume(t)
			harness.ExpectWords(t, client.ExpectClose(websocket.CloseGoingAway), "("+limit+")")
			frames := client.Rest()
			harness.ExpectAbort(t, frames[len(frames)-1], sub)
			healthy.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
			relay.AwaitMetric(0, memoryBytes, `kind="queues"`)
		})
	}
}

func TestWhatSocketsShareCountsOnce(t *testing.T) {
	const sockets, size = 20, 1 << 20
	mirror, relay := harness.Setup(t, perIP+"=4MiB")
	readers := stall(t, relay, sockets, "logs")
	block := mineBulk(mirror, size)
	harness.Eventually(t, "a census", func() bool { return relay.Metrics().Sum(memoryBytes, `kind="queues"`) > size/2 })

	for _, reader := range readers {
		_, sub := reader.resume(t)
		sub.ExpectLogs(block.Logs...)
	}
}

func TestSubscribesAreRefusedAtTheLimit(t *testing.T) {
	_, relay := harness.Setup(t, perIP+"=1MiB", "TRUSTED_PROXIES=127.0.0.1")
	heavy := func(n int) object {
		topics := make([]string, 1000)
		for i := range topics {
			topics[i] = harness.IdleTopic(n*len(topics) + i)
		}
		return object{"topics": []any{topics}}
	}
	greedy := relay.Dial(t, "X-Forwarded-For: 192.0.2.1")
	var reply harness.Frame
	n := 0
	for ; reply.Error == nil && n < 100; n++ {
		reply = greedy.Call("eth_subscribe", "logs", heavy(n))
	}
	harness.ExpectError(t, reply, harness.CodeLimitReached, perIP)
	if n == 1 {
		t.Error("not even one fitted")
	}

	other := relay.Dial(t, "X-Forwarded-For: 192.0.2.2")
	other.Subscribe("logs", heavy(n))
	greedy.Close()
	other.Close()
	expectEmptyLedger(t, relay)
}

func TestAMessageThatIsCutShortHoldsNothing(t *testing.T) {
	_, relay := harness.Setup(t)
	conn := harness.Dial(t, websocket.DefaultDialer, relay.URL)
	w, err := conn.NextWriter(websocket.TextMessage)
	if err == nil {
		_, err = w.Write(make([]byte, 100<<10))
	}
	if err != nil {
		t.Fatal(err)
	}
	harness.Eventually(t, "room to be kept", func() bool { return relay.Metrics().Sum(memoryBytes, `kind="requests"`) > 90<<10 })
	conn.Close()
	expectEmptyLedger(t, relay)
}
