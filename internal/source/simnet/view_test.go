package simnet

import (
	"testing"
	"testing/synctest"
)

func TestKeepFromPrunesOneNode(t *testing.T) {
	node := New()
	old := node.MineLogs(Log{})
	node.MineLogs(Log{}, Log{})
	node.KeepFrom(2)
	equal(t, "pruned", showing(t, node), "head 2, 1 results, 2 logs")
	equal(t, "the replica", showing(t, node.Replica()), "head 2, 2 results, 3 logs")
	for path, key := range map[string]string{
		"/blocks?block.number=lt:2":                                               "blocks",
		"/contracts/results?block.number=1":                                       "results",
		"/transactions?timestamp=lte:" + old.To.String():                          "transactions",
		"/contracts/" + Address(0) + "/results/logs?timestamp=" + old.To.String(): "logs",
	} {
		equal(t, path, len(items(getJSON(t, node, path), key)), 0)
	}
	for _, path := range []string{"/blocks/1", "/blocks/" + old.Hash, "/contracts/results/" + old.Txs[0].Hash, "/transactions/" + old.Txs[0].ID} {
		equal(t, path, get(t, node, path).status, 404)
	}
	node.KeepFrom(0)
	equal(t, "restored", showing(t, node), "head 2, 2 results, 3 logs")
}

func TestLaggingShardHidesOneContract(t *testing.T) {
	node := New()
	slow, fast := Log{Address: Address(1)}, Log{Address: Address(2)}
	node.MineLogs(slow)
	release := node.LagShard(slow.Address)
	block := node.Mine(Tx{Logs: []Log{slow, fast}}, Tx{Logs: []Log{fast, slow, fast}})
	equal(t, "lagging", showing(t, node), "head 2, 2 results, 4 logs")
	equal(t, "the replica", showing(t, node.Replica()), "head 2, 3 results, 6 logs")
	equal(t, "its own route", len(items(getJSON(t, node, "/contracts/"+slow.Address+"/results/logs"), "logs")), 1)
	equal(t, "its result", get(t, node, "/contracts/results/"+block.Txs[0].Hash).status, 404)
	equal(t, "another's result", len(items(getJSON(t, node, "/contracts/results/"+block.Txs[1].Hash), "logs")), 2)
	release()
	equal(t, "released", showing(t, node), "head 2, 3 results, 6 logs")
}

func TestResetStartsAnotherChain(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // the clock stands still
		node := New()
		replica := node.Replica()
		old := node.MineLogs(Log{})
		replica.Rewind(0)
		node.Reset()
		equal(t, "reset", showing(t, replica), "head 0, 0 results, 0 logs")
		equal(t, "an old block", get(t, node, "/blocks/"+old.Hash).status, 404)
		block := node.MineLogs(Log{})
		equal(t, "the same hashes", block.Hash == old.Hash || block.ParentHash == old.ParentHash, false)
		equal(t, "mined on", showing(t, replica), "head 1, 1 results, 1 logs")
		equal(t, "the contract's logs", len(items(getJSON(t, node, "/contracts/"+Address(0)+"/results/logs"), "logs")), 1)
	})
}
