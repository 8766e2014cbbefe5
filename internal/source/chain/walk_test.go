package chain_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

func fiveTransfers(int) []simnet.Tx {
	tx := simnet.Tx{Logs: []simnet.Log{relaytest.OneTransfer()}}
	return []simnet.Tx{tx, tx, tx, tx, tx}
}

func index(r *relaytest.Rig, block int) string {
	return r.Call("eth_getBlockByNumber", fmt.Sprintf(`["%#x",true]`, block)) + r.Call("eth_getBlockReceipts", fmt.Sprintf(`["%#x"]`, block))
}

func TestReadingAheadChangesNoAnswer(t *testing.T) {
	const blocks = 150
	synctest.Test(t, func(t *testing.T) {
		random, logs := rand.New(rand.NewPCG(1, 2)), []simnet.Log{relaytest.OneTransfer(), relaytest.OneTransfer()}
		kinds := [][]simnet.Tx{
			{{}}, {{Logs: logs}}, {{Logs: logs, Synthetic: true}}, {{Native: true, Logs: logs}}, {{}, {Child: true, Logs: logs}},
			{{Scheduled: true}}, {{Refused: true}}, {{Result: "WRONG_NONCE"}}, {{Result: "CONTRACT_REVERT_EXECUTED"}}, {{Logs: make([]simnet.Log, 130)}},
		}
		node, _ := pastOf(simnet.V0145, blocks, func(int) (txs []simnet.Tx) {
			for range random.IntN(5) {
				txs = append(txs, kinds[random.IntN(len(kinds))]...)
			}
			return txs
		})
		node.Inject(simnet.Fault{Latency: 50 * time.Millisecond, Jitter: 50 * time.Millisecond})
		backward, forward := relaytest.NewRig(t, relay.Auto, nil, node), relaytest.NewRig(t, relay.Auto, nil, node)
		time.Sleep(time.Second)
		want := map[int]string{}
		for n := blocks; n > 0; n-- {
			want[n] = index(backward, n)
		}
		asked := node.Count(simnet.RouteBlock)
		for n := 1; n <= blocks; n++ {
			if got := index(forward, n); got != want[n] || !strings.HasPrefix(got, "{") {
				t.Fatalf("block %d:\n got %s\nwant %s", n, got, want[n])
			}
		}
		if alone := node.Count(simnet.RouteBlock) - asked; alone > 5 {
			t.Errorf("%d blocks were read by themselves", alone)
		}
	})
}

func TestAnIndexerPaysForWholePages(t *testing.T) {
	for blocks, most := range map[int]int{3: 16, 6: 34, 1000: 160} {
		synctest.Test(t, func(t *testing.T) {
			node, _ := pastOf(simnet.V0145, 1000, fiveTransfers)
			r := relaytest.NewRig(t, relay.Auto, nil, node)
			asked := node.Count(simnet.AllRoutes)
			for n := 1; n <= blocks; n++ {
				index(r, n)
			}
			if synctest.Wait(); node.Count(simnet.AllRoutes)-asked > most {
				t.Errorf("%d blocks took %d requests, want at most %d", blocks, node.Count(simnet.AllRoutes)-asked, most)
			}
		})
	}
}

func TestAWalkThatFailsLeavesTheReadsToThemselves(t *testing.T) {
	for name, fault := range map[string]simnet.Fault{"error": {Status: 500}, "large": {Oversize: 2 << 20}, "silence": {Hang: true}} {
		synctest.Test(t, func(t *testing.T) {
			node, _ := pastOf(simnet.V0145, 200, fiveTransfers)
			r := relaytest.NewRig(t, relay.Auto, nil, node)
			fault.Route, fault.After, fault.Times = simnet.RouteResults, 7, 1
			node.Inject(fault)
			for n := 1; n <= 200; n++ {
				if got := strings.Count(index(r, n), fmt.Sprintf(`"blockNumber":"%#x"`, n)); got != 15 {
					t.Fatalf("%s: block %d has %d parts", name, n, got)
				}
			}
			if node.PendingFaults() > 0 {
				t.Errorf("%s: the fault never came", name)
			}
		})
	}
}
