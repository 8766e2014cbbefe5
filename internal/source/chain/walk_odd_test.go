package chain_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// pastOf returns a node with so many blocks from long ago, and those blocks.
func pastOf(version simnet.Version, count int, txs func(n int) []simnet.Tx) (*simnet.Node, []simnet.Block) {
	start := time.Now().Add(-24 * time.Hour)
	node := simnet.NewAt(start)
	node.Speak(version)
	blocks := []simnet.Block{node.Head()}
	for n := 1; n <= count; n++ {
		blocks = append(blocks, node.MineAt(start.Add(time.Duration(n)*2*time.Second), txs(n)...))
	}
	for n := range 80 {
		node.MineAt(time.Now().Add(time.Duration(n-80) * 2 * time.Second))
	}
	return node, blocks
}

func difference(got, want string) string {
	i := 0
	for i < min(len(got), len(want)) && got[i] == want[i] {
		i++
	}
	i = max(0, i-60)
	return fmt.Sprintf("\nread ahead: %.200s\nby itself:  %.200s", got[i:], want[i:])
}

// compareWays reads blocks upwards from one relay and downwards, which starts no walk, from another.
func compareWays(t *testing.T, node, other *simnet.Node, blocks []simnet.Block) {
	t.Helper()
	walked, alone := relaytest.NewRig(t, relay.Auto, nil, node), relaytest.NewRig(t, relay.Auto, nil, other)
	time.Sleep(time.Second)
	got := make([]string, len(blocks))
	for n := 1; n < len(blocks); n++ {
		got[n] = index(walked, n)
	}
	for n := len(blocks) - 1; n > 0; n-- {
		if want := index(alone, n); got[n] != want {
			t.Fatalf("block %d:%s", n, difference(got[n], want))
		}
	}
	for _, b := range blocks {
		for _, tx := range b.Txs {
			for _, method := range []string{"eth_getTransactionReceipt", "eth_getTransactionByHash"} {
				params := `["` + tx.Hash + `"]`
				if got, want := walked.Call(method, params), alone.Call(method, params); got != want {
					t.Fatalf("%s in block %d:%s", method, b.Number, difference(got, want))
				}
			}
		}
	}
}

func TestAWalkKeepsARefusedCallRejected(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node, blocks := pastOf(simnet.Current, 20, func(n int) []simnet.Tx {
			return []simnet.Tx{{}, {Native: n == 10 || n == 15, Refused: n == 15}}
		})
		compareWays(t, node, node.Replica(), blocks)
	})
}

func TestAWalkKeepsARowWhoseTimeIsWrong(t *testing.T) {
	for name, spoiled := range map[string]simnet.Route{"log": simnet.RouteLogs, "result": simnet.RouteResults} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				logs := []simnet.Log{relaytest.OneTransfer()}
				node, blocks := pastOf(simnet.Current, 30, func(int) []simnet.Tx { return []simnet.Tx{{Logs: logs}, {Logs: logs}} })
				other := node.Replica()
				spoil := func(route simnet.Route, row map[string]any) {
					if route == spoiled && row["timestamp"] == blocks[15].From.String() {
						row["timestamp"] = (blocks[15].From + simnet.Timestamp(time.Hour)).String()
					}
				}
				node.Spoil(spoil)
				other.Spoil(spoil)
				compareWays(t, node, other, blocks)
			})
		})
	}
}

// costOfWays reads blocks 1 to 40 upwards and then, from a new relay, downwards.
func costOfWays(t *testing.T, latency, pause time.Duration, txs []simnet.Tx) (waited [2]time.Duration, requests [2]int) {
	for down := range 2 {
		synctest.Test(t, func(t *testing.T) {
			node, _ := pastOf(simnet.Current, 120, func(int) []simnet.Tx { return txs })
			r := relaytest.NewRig(t, relay.Auto, nil, node)
			node.Inject(simnet.Fault{Latency: latency})
			for i := range 40 {
				started := time.Now()
				if text := r.Call("eth_getBlockByNumber", fmt.Sprintf(`["%#x",false]`, []int{1 + i, 40 - i}[down])); text[0] != '{' {
					t.Fatal(text)
				}
				waited[down] += time.Since(started)
				time.Sleep(pause)
				node.Mine()
			}
			requests[down] = node.Count(simnet.RouteLogs | simnet.RouteResults | simnet.RouteBlock | simnet.RouteTransactions)
		})
	}
	return waited, requests
}

func TestAWalkDoesNotStallAmongRefusedTransactions(t *testing.T) {
	txs := []simnet.Tx{{Native: true}}
	for range 30 {
		txs = append(txs, simnet.Tx{Refused: true})
	}
	waited, requests := costOfWays(t, 200*time.Millisecond, 0, txs)
	if waited[0] > waited[1] || requests[0] > requests[1] {
		t.Errorf("in turn: %v and %d requests; by themselves: %v and %d", waited[0], requests[0], waited[1], requests[1])
	}
}

func TestASlowReaderDoesNotStartAWalkForEachBlock(t *testing.T) {
	_, requests := costOfWays(t, 50*time.Millisecond, 11*time.Second, []simnet.Tx{{}})
	if requests[0] > requests[1]*5/4 {
		t.Errorf("in turn: %d requests; by themselves: %d", requests[0], requests[1])
	}
}
