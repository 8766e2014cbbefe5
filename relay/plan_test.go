package relay_test

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

func TestBypassPaceEndsWithTheTail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(0).run(relay.Config{Mode: relay.Auto, RequestRate: 40})
		defer w.close()
		w.join(from(1))
		for n := range int64(39) {
			w.join(logFilter{Addresses: from(2).Addresses, Topics: [][]string{{simnet.Word(100 + n)}}})
		}
		w.node.Inject(simnet.Fault{Route: simnet.RouteLogs, Latency: interval})
		w.flood(20)
		time.Sleep(7*interval + 1)
		if w.node.Count(simnet.RouteContractLogs) == 0 {
			t.Fatal("no group went round the tail")
		}

		for _, s := range w.present()[1:] {
			w.leave(s, false)
		}
		time.Sleep(6 * interval)
		const ticks = 20
		before := w.node.Count(simnet.RouteAnyLogs)
		time.Sleep(ticks * interval)
		if polls := w.node.Count(simnet.RouteAnyLogs) - before; polls < ticks {
			t.Errorf("the last group was polled %d times in %d ticks", polls, ticks)
		}
	})
}

func TestATailAndItsSecondLookKeepUpWithABusyChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const blocks, logs = 60, 600
		node := relaytest.NewNode()
		r := relaytest.NewRig(t, relay.Shared, nil, node)
		all := r.Open("logs", `{}`)
		node.Inject(simnet.Fault{Route: simnet.RouteLogs, Latency: time.Second * 3 / 4}) // a page at a time reads under half
		var firstRead, lastRead atomic.Int64                                             // of one log
		node.Spoil(func(route simnet.Route, row map[string]any) {
			if route == simnet.RouteLogs && fmt.Sprint(row["block_number"], " ", row["index"]) == fmt.Sprint(blocks*2/3, " 0") {
				firstRead.CompareAndSwap(0, time.Now().Unix())
				lastRead.Store(time.Now().Unix())
			}
		})
		tx := simnet.Tx{Logs: slices.Repeat([]simnet.Log{relaytest.OneTransfer()}, 5)}
		for range blocks {
			node.Mine(slices.Repeat([]simnet.Tx{tx}, logs/5)...)
			time.Sleep(2 * time.Second)
		}
		for range 10 {
			node.Mine()
			time.Sleep(2 * time.Second)
		}
		all.Holds(t, blocks*logs, "")
		if time.Duration(lastRead.Load()-firstRead.Load())*time.Second < relaytest.SettleWindow {
			t.Error("the second look is over a minute behind")
		}
	})
}
