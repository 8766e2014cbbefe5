package streams

import (
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestReceiptFilters(t *testing.T) {
	mirror, relay := harness.Setup(t)
	sender, plain, contract := mirror.AddAccount(harness.Alice), mirror.AddAccount(""), mirror.AddContract(harness.TokenA)
	mirror.AddAccount(harness.Bob)
	hashes := []string{simnet.Topic("0xabc1"), simnet.Topic("0xabc2")}
	txs := []simnet.Tx{
		0: {From: harness.Alice, To: harness.TokenA, Hash: hashes[0], Logs: []simnet.Log{harness.Transfer(harness.TokenA)}},
		1: {From: harness.Bob, To: harness.TokenB, Hash: hashes[1], Result: "CONTRACT_REVERT_EXECUTED"},
		2: {From: harness.Alice, To: harness.TokenB, Result: "WRONG_NONCE"},
		3: {From: plain.ID, To: harness.TokenA, Native: true},
		4: {From: harness.Bob, To: harness.Alice, Native: true, Amount: 7},
		5: {From: harness.Bob, To: simnet.Address(9), Create: true, Input: "0x6080"},
	}
	cases := []struct {
		filter object
		want   []int
	}{
		{nil, []int{0, 1, 2, 3, 4, 5}},
		{object{"transactionHashes": []string{}}, []int{0, 1, 2, 3, 4, 5}},
		{object{"transactionHashes": hashes}, []int{0, 1}},
		{object{"TransactionHashes": []string{harness.Upper(hashes[1])}}, []int{1}},
		{object{"from": harness.Upper(harness.Alice)}, []int{0, 2}},
		{object{"from": []string{sender.LongZero, plain.LongZero}}, []int{0, 2, 3}},
		{object{"to": []string{harness.TokenA, contract.LongZero}}, []int{0, 3}},
		{object{"to": contract.LongZero}, []int{0, 3}},
		{object{"to": harness.Alice}, []int{4}},
		{object{"to": sender.LongZero}, []int{4}},
		{object{"statuses": []string{"failed"}}, []int{1, 2}},
		{object{"statuses": []string{"success"}, "from": harness.Bob}, []int{4, 5}},
		{object{"statuses": []string{"success", "failed"}, "from": harness.Alice, "to": harness.TokenB}, []int{2}},
	}
	client := relay.Dial(t)
	var subs []*harness.Subscription
	for _, c := range cases {
		subs = append(subs, client.Subscribe("transactionReceipts", c.filter))
	}
	client.Subscribe("transactionReceipts", object{"transactionHashes": hashes[:1], "from": harness.Bob}) // matches nothing

	block := mirror.Mine(txs...)
	for i, c := range cases {
		t.Log(c.filter)
		harness.ExpectReceipts(t, subs[i], block, slices.DeleteFunc(slices.Clone(block.Txs), func(tx simnet.MinedTx) bool {
			return !slices.Contains(c.want, tx.Index)
		})...)
	}
	client.ExpectNothingElse()
}

func TestAtMost200TransactionHashes(t *testing.T) {
	mirror, relay := harness.Setup(t)
	hashes := make([]string, 201)
	for i := range hashes {
		hashes[i] = harness.IdleTopic(i)
	}
	client := relay.Dial(t)
	harness.ExpectError(t, client.Call("eth_subscribe", "transactionReceipts", object{"transactionHashes": hashes}), harness.CodeInvalidSubscription, "200")
	sub := client.Subscribe("transactionReceipts", object{"transactionHashes": hashes[:200]})
	block := mirror.Mine(simnet.Tx{Hash: hashes[200]}, simnet.Tx{Hash: hashes[199]})
	harness.ExpectReceipts(t, sub, block, block.Txs[1])
}

func TestReceiptsOfABlockShownInParts(t *testing.T) {
	mirror, relay := harness.Setup(t)
	sub := relay.Dial(t).Subscribe("transactionReceipts")
	mirror.Hold()
	block := mirror.Mine(harness.Payments(3)...)
	mirror.ReleaseLogs(2)
	harness.ExpectReceipts(t, sub, block, block.Txs[0])
	mirror.Release()
	harness.ExpectReceipts(t, sub, block, block.Txs[1:]...)
}
