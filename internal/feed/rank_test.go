package feed_test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/memory"
	"subrelay/internal/parts"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// The lower replay holds back a page of one contract while it reads the other's,
// and only by reading on can it make room for the higher.
func TestAReplayWithNoRoomOutranksNone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const blocks, logs = 6, 100
		b := &bench{T: t, node: relaytest.NewNode(), ledger: memory.New(memory.Limit{}, memory.Limit{Max: 256 << 10})}
		for n := range blocks {
			time.Sleep(2 * time.Second)
			b.node.MineLogs(slices.Repeat([]simnet.Log{{Address: simnet.Address(2 * n / blocks)}}, logs)...)
		}
		b.node.Mine()
		time.Sleep(time.Hour)
		b.node.Mine()
		file := store.NewBolt(filepath.Join(t.TempDir(), "store"))
		defer file.Close()
		var stop func()
		b.relay, stop = relaytest.StartWith(parts.Sources{Store: &store.Store{Backend: file}}, b, relay.Config{Mode: relay.Shared, Memory: b.ledger})
		defer stop()
		time.Sleep(time.Second)

		replay := func(priority int, sink relay.Sink) {
			const format = `[{"priority":%d,"filters":[{"type":"logs","address":[%q,%q]}]}]`
			made, err := b.relay.Methods()["relay_createSubscription"](t.Context(), fmt.Appendf(nil, format, priority, simnet.Address(0), simnet.Address(1)))
			var record struct{ ID string }
			if err != nil || json.Unmarshal(relaytest.Encode(made), &record) != nil {
				t.Fatal(made, err)
			}
			b.subscribe(greedy, "stored", `{"fromBlock":"0x1","id":"`+record.ID+`"}`, sink)
			time.Sleep(5 * time.Second)
		}
		low, high := new(stalled), new(relaytest.Inbox)
		replay(0, low)
		replay(1, high)
		high.Holds(t, 0, "")
		low.woken.Store(true)
		time.Sleep(time.Minute)
		low.Holds(t, blocks*logs, "")
		high.Holds(t, blocks*logs, "")
	})
}
