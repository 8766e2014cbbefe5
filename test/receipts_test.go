package test

import (
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func receiptOf(block simnet.Block, tx simnet.MinedTx) object {
	var gas int64
	for _, earlier := range block.Txs[:tx.Index+1] {
		gas += earlier.GasUsed
	}
	logs := []any{}
	for _, log := range block.Logs {
		if log.TxHash == tx.Hash {
			logs = append(logs, harness.EthereumLog(log))
		}
	}
	want := object{
		"transactionHash": tx.Hash, "transactionIndex": hexOf(tx.Index), "blockHash": block.Hash, "blockNumber": hexOf(block.Number),
		"from": tx.From, "to": tx.To, "gasUsed": hexOf(tx.GasUsed), "cumulativeGasUsed": hexOf(gas),
		"logs": logs, "result": tx.Result, "status": "0x0", "contractAddress": nil,
	}
	if tx.Result == "SUCCESS" {
		want["status"] = "0x1"
	}
	if tx.Create {
		want["to"], want["contractAddress"] = nil, tx.To
	}
	return want
}

// expectReceipts expects one array with the receipts of txs, if there are any.
func expectReceipts(t *testing.T, sub *harness.Subscription, block simnet.Block, txs ...simnet.MinedTx) {
	t.Helper()
	if len(txs) == 0 {
		return
	}
	got := decode[[]object](t, sub.Next().Params.Result)
	if len(got) != len(txs) {
		t.Fatalf("block %d: got %d receipts, want %d", block.Number, len(got), len(txs))
	}
	for i, tx := range txs {
		expectFields(t, got[i], receiptOf(block, tx))
	}
}

func TestReceiptFilters(t *testing.T) {
	mirror, relay := start(t)
	sender, plain, contract := mirror.AddAccount(alice), mirror.AddAccount(""), mirror.AddContract(tokenA)
	mirror.AddAccount(bob)
	hashes := []string{simnet.Topic("0xabc1"), simnet.Topic("0xabc2")}
	txs := []simnet.Tx{
		0: {From: alice, To: tokenA, Hash: hashes[0], Logs: []simnet.Log{transfer(tokenA)}},
		1: {From: bob, To: tokenB, Hash: hashes[1], Result: "CONTRACT_REVERT_EXECUTED"},
		2: {From: alice, To: tokenB, Result: "WRONG_NONCE"},
		3: {From: plain.ID, To: tokenA, Native: true},
		4: {From: bob, To: alice, Native: true, Amount: 7},
		5: {From: bob, To: simnet.Address(9), Create: true, Input: "0x6080"},
	}
	cases := []struct {
		filter object
		want   []int
	}{
		{nil, []int{0, 1, 2, 3, 4, 5}},
		{object{"transactionHashes": []string{}}, []int{0, 1, 2, 3, 4, 5}},
		{object{"transactionHashes": hashes}, []int{0, 1}},
		{object{"TransactionHashes": []string{upper(hashes[1])}}, []int{1}},
		{object{"from": upper(alice)}, []int{0, 2}},
		{object{"from": []string{sender.LongZero, plain.LongZero}}, []int{0, 2, 3}},
		{object{"to": []string{tokenA, contract.LongZero}}, []int{0, 3}},
		{object{"to": contract.LongZero}, []int{0, 3}},
		{object{"to": alice}, []int{4}},
		{object{"to": sender.LongZero}, []int{4}},
		{object{"statuses": []string{"failed"}}, []int{1, 2}},
		{object{"statuses": []string{"success"}, "from": bob}, []int{4, 5}},
		{object{"statuses": []string{"success", "failed"}, "from": alice, "to": tokenB}, []int{2}},
	}
	client := relay.Dial(t)
	var subs []*harness.Subscription
	for _, c := range cases {
		subs = append(subs, client.Subscribe("transactionReceipts", c.filter))
	}
	client.Subscribe("transactionReceipts", object{"transactionHashes": hashes[:1], "from": bob}) // matches nothing

	block := mirror.Mine(txs...)
	for i, c := range cases {
		t.Log(c.filter)
		expectReceipts(t, subs[i], block, slices.DeleteFunc(slices.Clone(block.Txs), func(tx simnet.MinedTx) bool {
			return !slices.Contains(c.want, tx.Index)
		})...)
	}
	client.ExpectNothingElse()
}

func TestAtMost200TransactionHashes(t *testing.T) {
	mirror, relay := start(t)
	hashes := make([]string, 201)
	for i := range hashes {
		hashes[i] = idleTopic(i)
	}
	client := relay.Dial(t)
	expectError(t, client.Call("eth_subscribe", "transactionReceipts", object{"transactionHashes": hashes}), invalidSubscription, "200")
	sub := client.Subscribe("transactionReceipts", object{"transactionHashes": hashes[:200]})
	block := mirror.Mine(simnet.Tx{Hash: hashes[200]}, simnet.Tx{Hash: hashes[199]})
	expectReceipts(t, sub, block, block.Txs[1])
}

func TestReceiptsOfABlockShownInParts(t *testing.T) {
	mirror, relay := start(t)
	sub := relay.Dial(t).Subscribe("transactionReceipts")
	mirror.Hold()
	block := mirror.Mine(payments(3)...)
	mirror.ReleaseLogs(2)
	expectReceipts(t, sub, block, block.Txs[0])
	mirror.Release()
	expectReceipts(t, sub, block, block.Txs[1:]...)
}
