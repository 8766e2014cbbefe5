package feed_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/testkit/relaytest"
)

func TestAStaleHeadIsAnOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := relaytest.NewNode()
		account := node.AddAccount("")
		leader, follower, _ := relaytest.Setup{}.NewPair(t, node, node.Replica())
		var heads, watches []*relaytest.Inbox
		for _, r := range []*relaytest.Rig{leader, follower} {
			heads = append(heads, r.Open("newHeads", "{}"))
			watches = append(watches, r.Open("resource", `{"resourceType":"account","resourceId":"`+account.ID+`"}`))
		}
		expect := func(syncing, abort string) {
			t.Helper()
			for i, r := range []*relaytest.Rig{leader, follower} {
				if got, err := r.Call("eth_syncing", "[]"), r.Chain.Err(); !strings.HasPrefix(got, syncing) || (err == nil) != (syncing == "false") {
					t.Errorf("relay %d: eth_syncing gives %s, and readiness %v", i, got, err)
				}
				heads[i].Holds(t, 0, abort)
				watches[i].Holds(t, 1, abort)
			}
		}
		time.Sleep(relaytest.RigHeadAge - time.Second)
		expect("false", "")
		time.Sleep(relaytest.RigOutageLimit)
		expect(`{"startingBlock":"0x0","currentBlock":"0x0","highestBlock":"0x1c1"}`, "")
		time.Sleep(2 * time.Second)
		expect("{", "MIRROR_NODE_MAX_HEAD_AGE")
		node.Mine()
		time.Sleep(time.Second)
		expect("false", "MIRROR_NODE_MAX_HEAD_AGE")
	})
}
