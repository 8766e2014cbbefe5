package server

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const slowReaders = "subrelay_slow_readers_total"

// stalledReader has a subscription, and reads nothing.
type stalledReader struct{ conn *websocket.Conn }

// stall adds n stalled readers of a subscription type.
func stall(t *testing.T, relay *harness.Relay, n int, name string) (readers []stalledReader) {
	t.Helper()
	want := relay.Metrics().Sum(harness.ActiveSubscriptions) + float64(n)
	for range n {
		conn := harness.Dial(t, harness.NarrowDialer(), relay.URL)
		if err := conn.WriteMessage(websocket.TextMessage, []byte(harness.Request(0, "eth_subscribe", name))); err != nil {
			t.Fatal(err)
		}
		readers = append(readers, stalledReader{conn})
	}
	relay.AwaitMetric(want, harness.ActiveSubscriptions)
	return readers
}

func (r stalledReader) resume(t *testing.T) (*harness.Client, *harness.Subscription) {
	t.Helper()
	client := harness.Connect(t, r.conn)
	return client, client.Subscribed(client.Next())
}

// mineBulk mines a block of logs that come to about size bytes as JSON.
func mineBulk(mirror *harness.Mirror, size int) simnet.Block {
	const each = 16 << 10
	log := simnet.Log{Address: harness.TokenA, Data: "0x" + strings.Repeat("ab", each/2)}
	return mirror.Mine(simnet.Tx{Logs: slices.Repeat([]simnet.Log{log}, size/each)})
}

func TestSlowReaderIsCutOffWithoutAHole(t *testing.T) {
	mirror, relay := harness.Setup(t, "WS_MAX_BACKLOG=128KiB")
	slow := stall(t, relay, 1, "logs")[0]
	healthy := relay.Dial(t).Subscribe("logs")

	var logs []simnet.MinedLog
	harness.Eventually(t, "the cut", func() bool {
		block := mineBulk(mirror, 64<<10)
		healthy.ExpectLogs(block.Logs...)
		logs = append(logs, block.Logs...)
		return relay.Metrics().Sum(slowReaders) > 0
	})
	later := mirror.MineLogs(harness.Transfer(harness.TokenA))

	client, sub := slow.resume(t)
	harness.ExpectWords(t, client.ExpectClose(websocket.CloseGoingAway), "WS_MAX_BACKLOG")
	frames := client.Rest()
	last := len(frames) - 1
	if last < 1 || last >= len(logs) {
		t.Fatalf("the reader got %d frames for %d logs", len(frames), len(logs))
	}
	for i, frame := range frames[:last] {
		if !reflect.DeepEqual(harness.Decode[object](t, frame.Params.Result), harness.EthereumLog(logs[i])) {
			t.Fatalf("the stream has a hole at log %d", i)
		}
	}
	harness.ExpectAbort(t, frames[last], sub)

	healthy.ExpectLogs(later.Logs...)
	relay.AwaitMetric(1, slowReaders)
	relay.AwaitMetric(1, harness.ActiveSockets)
}

func TestHealthyReaderSurvivesAHugeBlock(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client := relay.Dial(t)
	sub := client.Subscribe("logs")
	tx := simnet.Tx{Synthetic: true, Logs: slices.Repeat([]simnet.Log{harness.Transfer(harness.TokenA)}, 200)}
	sub.ExpectLogs(mirror.Mine(slices.Repeat([]simnet.Tx{tx}, 100)...).Logs...)
	client.ExpectNothingElse()
	relay.AwaitMetric(20_000, "subrelay_notifications_total")
	relay.AwaitMetric(0, slowReaders)
}

func TestAThousandStalledReaders(t *testing.T) {
	const (
		readers = 1000
		// A copy of one block's receipts would take 512 KiB each, and of a backlog twice that.
		heapLimit = readers * 256 << 10
	)
	mirror, relay := harness.Setup(t, "LIMITS=off", "WS_MAX_BACKLOG=1MiB", "WS_PING_INTERVAL=0")
	stall(t, relay, readers/2, "logs")
	stall(t, relay, readers/2, "transactionReceipts")
	healthy, receipts := relay.Dial(t).Subscribe("logs"), relay.Dial(t).Subscribe("transactionReceipts")

	for mined := 0; relay.Metrics().Sum(slowReaders) < readers; mined++ {
		if mined == 32 {
			t.Fatal("the readers are not all cut off after 16 MiB")
		}
		block := mineBulk(mirror, 512<<10)
		healthy.ExpectLogs(block.Logs...)
		harness.ExpectReceipts(t, receipts, block, block.Txs...)
	}
	// The heap's reservation never shrinks, so it tells the peak.
	peak := relay.Metrics().Sum("go_memstats_heap_sys_bytes")
	t.Logf("the heap peaked at %.0f MiB", peak/(1<<20))
	if peak == 0 || peak > heapLimit {
		t.Errorf("want at most %d MiB", heapLimit>>20)
	}
	relay.AwaitMetric(2, harness.ActiveSockets)
	healthy.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
	relay.AwaitMetric(readers, slowReaders)
}
