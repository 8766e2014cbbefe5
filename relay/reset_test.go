package relay_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

func grow(node *simnet.Node, blocks int) {
	for range blocks {
		node.MineLogs(oneTransfer())
	}
}

func TestAResetIsToldAndFollowed(t *testing.T) {
	for _, blocks := range []int{0, 3, 20, 21, 25, 60} { // the old chain has 20
		for _, lost := range []bool{false, true} {
			t.Run(fmt.Sprint(blocks, " new blocks, updates lost: ", lost), func(t *testing.T) {
				synctest.Test(t, func(t *testing.T) {
					node := nodeWithPast(20, 1)
					account := node.AddAccount("")
					leader, follower, muted := newPair(t, node, node.Replica())
					rigs, block := []*rig{leader, follower}, `["0x0",false]`
					var streams, watches []*inbox
					var filters, firsts []string
					for _, r := range rigs {
						streams = append(streams, r.open("logs", "{}"), r.open("newHeads", "{}"), r.open("transactionReceipts", "{}"))
						watches = append(watches, r.open("resource", `{"resourceType":"account","resourceId":"`+account.ID+`"}`))
						filters = append(filters, r.call("eth_newBlockFilter", "[]"))
						firsts = append(firsts, r.call("eth_getBlockByNumber", block))
					}
					time.Sleep(1200 * time.Millisecond)

					muted.Store(lost)
					node.Reset()
					grow(node, blocks)
					time.Sleep(interval)
					muted.Store(false)
					time.Sleep(2 * time.Second)
					for _, b := range streams {
						b.holds(t, 0, "reset")
					}
					for i, r := range rigs {
						watches[i].holds(t, 1, "reset")
						if got := r.call("eth_getFilterChanges", "["+filters[i]+"]"); !strings.Contains(got, "reset") {
							t.Errorf("the filter gives %.200s", got)
						}
						if got := r.call("eth_getBlockByNumber", block); got == firsts[i] || !strings.Contains(got, `"hash"`) || r.chain.Err() != nil {
							t.Errorf("block 0 is %.200s, and readiness %v", got, r.chain.Err())
						}
						live, past := r.open("logs", "{}"), r.open("logs", `{"fromBlock":1}`)
						grow(node, 1)
						time.Sleep(2 * time.Second)
						live.holds(t, 1, "")
						past.holds(t, blocks+i+1, "")
					}
				})
			})
		}
	}
}

func TestWhatIsNoReset(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first, second := nodeWithPast(20, 1), nodeWithPast(20, 1) // alike, but each can be reset alone
		r := newRig(t, relay.Auto, nil, first, second)
		b := r.open("logs", "{}")
		first.Rewind(3)
		second.Rewind(3)
		time.Sleep(10 * time.Second)
		grow(second, 1)
		time.Sleep(time.Second)
		first.Reset()
		second.CatchUp()
		time.Sleep(10 * time.Second)
		b.holds(t, 1, "")
		second.Reset()
		time.Sleep(10 * time.Second)
		b.holds(t, 1, "reset")
	})
}

func TestALeaderOnTheOldChainIsNotFollowed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old, renewed := nodeWithPast(20, 1), nodeWithPast(20, 1)
		_, follower, _ := newPair(t, old, renewed)
		time.Sleep(time.Second)
		renewed.Reset()
		time.Sleep(15 * time.Second)
		b := follower.open("logs", "{}")
		grow(old, 2)
		time.Sleep(time.Second)
		grow(renewed, 1)
		time.Sleep(2 * time.Second)
		b.holds(t, 1, "")
	})
}

func TestAStartFromBeforeAResetIsRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := nodeWithPast(500, 1)
		old := event.End(mirror.Timestamp(node.Head().To))
		witness := newRig(t, relay.Auto, nil, node)
		time.Sleep(time.Second)
		node.Reset()
		grow(node, 5)
		time.Sleep(time.Second)
		restarted := newRig(t, relay.Auto, nil, node)
		for _, c := range []struct {
			rig     *rig
			block   int
			refused bool
		}{{witness, 500, true}, {witness, 8, true}, {witness, 5, false}, {restarted, 500, true}, {restarted, 8, false}} {
			_, err := c.rig.try("newHeads", fmt.Sprintf(`{"after":{"blockNumber":%d}}`, c.block))
			if strings.Contains(fmt.Sprint(err), "reset") != c.refused {
				t.Errorf("after block %d: %v", c.block, err)
			}
		}
		for _, block := range []uint64{2, 6, 8, 500} {
			for _, r := range []*rig{witness, restarted} {
				if reason := r.followFilter(event.Cursor{Block: block, Position: old}); !strings.Contains(reason, "reset") {
					t.Errorf("a filter at the old block %d is told %q", block, reason)
				}
			}
		}
	})
}

func TestAReadInFlightKeepsNothingOfTheOldChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := nodeWithPast(20, 1)
		r := newRig(t, relay.Auto, nil, node)
		node.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Latency: 1800 * time.Millisecond, Times: 1})
		answer := make(chan string)
		go func() { answer <- r.call("eth_getBlockReceipts", `["0x2"]`) }()
		time.Sleep(950 * time.Millisecond)
		node.Reset()
		grow(node, 1)
		block := node.MineLogs(oneTransfer())
		if got := <-answer; !strings.Contains(got, "try again") {
			t.Errorf("the read in flight gives %.200s", got)
		}
		if got := r.call("eth_getBlockReceipts", `["0x2"]`); !strings.Contains(got, block.Hash) {
			t.Errorf("the next read gives %.200s", got)
		}
	})
}

func TestAResetIsSeenThoughTheOldHeadsNumberIsDenied(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := nodeWithPast(20, 1)
		b := newRig(t, relay.Auto, nil, node).open("newHeads", "{}")
		node.Inject(simnet.Fault{Path: "/blocks/20", Status: 404})
		node.Reset()
		grow(node, 60)
		time.Sleep(2 * time.Second)
		b.holds(t, 0, "reset")
	})
}

func TestAResetIsSeenBetweenTheLeadersHeadAndOnesOwnFirst(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		old, renewed := nodeWithPast(20, 1), nodeWithPast(20, 1)
		renewed.Inject(simnet.Fault{Latency: interval / 2, Times: 1})
		time.Sleep(time.Second)
		renewed.Reset()
		_, follower, _ := newPair(t, old, renewed)
		synctest.Wait()
		b := follower.open("newHeads", "{}")
		time.Sleep(2 * time.Second)
		b.holds(t, 0, "reset")
	})
}

func TestAFollowerWhoseNodeFailsIsNotLedOntoALongerChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := nodeWithPast(20, 1)
		own := node.Replica()
		_, follower, _ := newPair(t, node, own)
		b := follower.open("newHeads", "{}")
		time.Sleep(time.Second)
		mend := own.Inject(simnet.Fault{Route: simnet.RouteBlock, Status: 503})
		node.Reset()
		grow(node, 60)
		time.Sleep(5 * time.Second)
		mend()
		time.Sleep(10 * time.Second)
		b.holds(t, 0, "reset")
	})
}
