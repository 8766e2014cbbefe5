package late

import (
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// receipt is what these tests read of one.
type receipt struct {
	TransactionHash, Status string
	Late                    bool
	ResumeAfter             object
}

// expectReceipts expects the next notifications to hold exactly these.
func expectReceipts(t *testing.T, sub *harness.Subscription, want ...receipt) {
	t.Helper()
	var got []receipt
	for len(got) < len(want) {
		got = append(got, harness.NextResult[[]receipt](t, sub)...)
	}
	expectEqual(t, "the receipts", got, want)
}

func inOrder(tx simnet.MinedTx) receipt { return receipt{TransactionHash: tx.Hash, Status: "0x1"} }

func pointOf(block simnet.Block, tx int) object {
	return object{"blockNumber": harness.Hex(block.Number), "transactionIndex": harness.Hex(block.Txs[tx].Index)}
}

func TestReceiptComesLate(t *testing.T) {
	mirror := newMirror(t)
	relay := harness.Serve(t, mirror)
	client := relay.Dial(t)
	all, its := client.Subscribe("transactionReceipts"), client.Subscribe("transactionReceipts", object{"to": slow})

	release := mirror.LagShard(slow)
	block := mirror.Mine(simnet.Tx{To: fast}, simnet.Tx{To: slow, Logs: []simnet.Log{transfer(slow)}}, simnet.Tx{To: fast})
	expectReceipts(t, all, inOrder(block.Txs[0]), inOrder(block.Txs[2]))
	release()
	late := harness.NextResult[[]object](t, all)[0]
	expectEqual(t, "the late receipt",
		[]any{late["transactionHash"], late["late"], late["resumeAfter"], late["cumulativeGasUsed"], len(late["logs"].([]any))},
		[]any{block.Txs[1].Hash, true, pointOf(block, 2), harness.Hex(int(block.Txs[0].GasUsed + block.Txs[1].GasUsed)), 1})
	expectReceipts(t, its, receipt{block.Txs[1].Hash, "0x1", true, pointOf(block, 1)})
	relay.AwaitMetric(1, lateEvents, `type="transactionReceipts"`)

	following := mirror.Mine(simnet.Tx{To: slow}).Txs[0]
	for _, sub := range []*harness.Subscription{
		all, its,
		client.Subscribe("transactionReceipts", object{"after": late}),
		client.Subscribe("transactionReceipts", object{"after": late["resumeAfter"]}),
	} {
		expectReceipts(t, sub, inOrder(following))
	}
}

// A current mirror node lists no rejection, so only its hash finds it.
func TestRejectionComesLate(t *testing.T) {
	mirror := newMirror(t)
	mirror.Speak(simnet.Current)
	hashes := []string{simnet.Word(0xa1), simnet.Word(0xa2), simnet.Word(0xa3)}
	sub := harness.Serve(t, mirror, "MIRROR_NODE_SETTLE_WINDOW=16s").Dial(t).
		Subscribe("transactionReceipts", object{"transactionHashes": hashes})

	mirror.HideHashes(true)
	mirror.Mine(simnet.Tx{To: fast, Hash: hashes[0], Result: "WRONG_NONCE"})
	block := mirror.Mine(simnet.Tx{To: fast, Hash: hashes[1]})
	expectReceipts(t, sub, inOrder(block.Txs[0]))
	mirror.HideHashes(false)
	expectReceipts(t, sub, receipt{hashes[0], "0x0", true, pointOf(block, 0)})
	expectReceipts(t, sub, inOrder(mirror.Mine(simnet.Tx{To: fast, Hash: hashes[2]}).Txs[0]))
}
