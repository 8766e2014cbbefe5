package feed_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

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
				long := relaytest.NodeWithPast(blocks, 2)
				short := long.Replica()
				short.KeepFrom(400)
				long.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, After: 1, Times: 1, Status: http.StatusServiceUnavailable})
				b := relaytest.NewRig(t, relay.Auto, nil, long, short).Open(c.name, c.params)
				time.Sleep(time.Minute)
				b.Holds(t, c.results, "")
				if n := oldestAsks(long); n > 12 || c.name == "logs" && n > 2 {
					t.Errorf("asked for the oldest block %d times", n)
				}
			})
		})
		for _, spare := range []bool{true, false} {
			t.Run(fmt.Sprint(c.name, " through a pruning, with a spare: ", spare), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					nodes := []*simnet.Node{relaytest.NodeWithPast(blocks, 2)}
					if spare {
						nodes = append(nodes, nodes[0].Replica())
					}
					nodes[0].Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Latency: time.Second})
					b := relaytest.NewRig(t, relay.Auto, nil, nodes...).Open(c.name, c.params)
					time.Sleep(2200 * time.Millisecond)
					nodes[0].KeepFrom(400)
					time.Sleep(time.Minute)
					if spare {
						b.Holds(t, c.results, "")
					} else {
						b.Holds(t, min(b.Count(), c.results/4), "history") // and none from after the gap
					}
				})
			})
		}
	}
}

func TestALiveFeedAsksForNoOldestBlockUntilItFallsBehind(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := relaytest.NewNode()
		r := relaytest.NewRig(t, relay.Auto, nil, node)
		b := r.Open("logs", "{}")
		mine := func(count int) {
			for range count {
				node.MineLogs(relaytest.OneTransfer())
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
		b.Holds(t, 50, "history")
		next := r.Open("logs", "{}")
		mine(1)
		next.Holds(t, 1, "")
	})
}
