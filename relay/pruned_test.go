package relay_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

func oneTransfer() simnet.Log {
	return simnet.Transfer(simnet.Address(0), simnet.Address(1), simnet.Address(2), 1)
}

// nodeWithPast returns a node whose blocks 1 to count have a transaction each, with some logs.
func nodeWithPast(count, logs int) *simnet.Node {
	began := time.Now().Add(-time.Duration(count+1) * 2 * time.Second)
	node := newNodeAt(began)
	for n := 1; n <= count; n++ {
		node.MineAt(began.Add(time.Duration(n)*2*time.Second), simnet.Tx{Logs: slices.Repeat([]simnet.Log{oneTransfer()}, logs)})
	}
	return node
}

func oldestAsks(node *simnet.Node) (count int) {
	for _, r := range node.Requests(simnet.RouteBlocks) {
		if strings.Contains(r.URL, "limit=3&order=asc&timestamp=gte%3A0.") {
			count++
		}
	}
	return count
}

func TestAReplayIsNotGivenAPartOfThePast(t *testing.T) {
	const blocks = 500
	for _, c := range []struct {
		name, params string
		results      int
	}{
		{"logs", `{"fromBlock":1}`, 2 * blocks},
		{"logs", `{"fromBlock":1,"address":"` + simnet.Address(0) + `"}`, 2 * blocks},
		{"newHeads", `{"fromBlock":1}`, blocks},
		{"transactionReceipts", `{"fromBlock":1}`, blocks},
	} {
		t.Run(c.name+" through a failure", func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				long := nodeWithPast(blocks, 2)
				short := long.Replica()
				short.KeepFrom(400)
				long.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, After: 1, Times: 1, Status: http.StatusServiceUnavailable})
				b := newRig(t, relay.Auto, nil, long, short).open(c.name, c.params)
				time.Sleep(time.Minute)
				b.holds(t, c.results, "")
				if n := oldestAsks(long); n > 12 || c.name == "logs" && n > 2 {
					t.Errorf("asked for the oldest block %d times", n)
				}
			})
		})
		for _, spare := range []bool{true, false} {
			t.Run(fmt.Sprint(c.name, " through a pruning, with a spare: ", spare), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					nodes := []*simnet.Node{nodeWithPast(blocks, 2)}
					if spare {
						nodes = append(nodes, nodes[0].Replica())
					}
					nodes[0].Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Latency: time.Second})
					b := newRig(t, relay.Auto, nil, nodes...).open(c.name, c.params)
					time.Sleep(2200 * time.Millisecond)
					nodes[0].KeepFrom(400)
					time.Sleep(time.Minute)
					if spare {
						b.holds(t, c.results, "")
					} else {
						b.holds(t, min(b.count(), c.results/4), "history") // and none from after the gap
					}
				})
			})
		}
	}
}

func TestAReadIsNotGivenAPartOfThePast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := nodeWithPast(20, 1)
		second := first.Replica()
		r := newRig(t, relay.Auto, nil, first, second)
		logs := func() (got []struct{ TransactionHash string }, text string) {
			time.Sleep(2 * time.Second) // past the answer that readers share
			text = r.call("eth_getLogs", `[{"fromBlock":"0x2"}]`)
			_ = json.Unmarshal([]byte(text), &got) // an error has none
			return got, text
		}
		logs()
		first.KeepFrom(18)
		got, text := logs()
		if len(got) != 19 {
			t.Fatalf("with one node pruned: %.200s", text)
		}
		stranger := newRig(t, relay.Auto, nil, first, second) // which has to look the hash up
		if text := stranger.call("eth_getTransactionReceipt", `["`+got[0].TransactionHash+`"]`); !strings.Contains(text, simnet.TransferTopic) {
			t.Errorf("the receipt is %.200s", text)
		}
		second.KeepFrom(15)
		if _, text := logs(); !strings.Contains(text, "the oldest block allowed is 15") {
			t.Errorf("with both pruned: %.200s", text)
		}
	})
}

func TestALiveFeedAsksForNoOldestBlockUntilItFallsBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		r := newRig(t, relay.Auto, nil, node)
		b := r.open("logs", "{}")
		mine := func(count int) {
			for range count {
				node.MineLogs(oneTransfer())
				time.Sleep(2 * time.Second)
			}
		}
		mine(50)
		if n := oldestAsks(node); n != 0 {
			t.Errorf("asked %d times", n)
		}
		mend := node.Inject(simnet.Fault{Status: http.StatusBadGateway})
		mine(50)
		node.KeepFrom(90)
		mend()
		time.Sleep(20 * time.Second)
		b.holds(t, 50, "history")
		next := r.open("logs", "{}")
		mine(1)
		next.holds(t, 1, "")
	})
}
