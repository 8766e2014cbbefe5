package harness

import (
	"fmt"
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
)

// ExpectFields expects an object to have these fields, among others.
func ExpectFields(t *testing.T, got, want map[string]any) {
	t.Helper()
	for name, value := range want {
		if have, ok := got[name]; !ok || fmt.Sprint(have) != fmt.Sprint(value) {
			t.Fatalf("%s: got %v, want %v, in %.600s", name, have, value, fmt.Sprint(got))
		}
	}
}

// HeaderFields returns fields that a block's header must have.
func HeaderFields(block simnet.Block) map[string]any {
	return object{
		"number": Hex(block.Number), "hash": block.Hash, "parentHash": block.ParentHash,
		"timestamp": Hex(block.From.Unix()), "gasUsed": Hex(block.GasUsed),
	}
}

// TransactionFields returns fields that a transaction must have.
func TransactionFields(block simnet.Block, tx simnet.MinedTx) map[string]any {
	want := object{"hash": tx.Hash, "blockHash": block.Hash, "blockNumber": Hex(block.Number), "transactionIndex": Hex(tx.Index)}
	if !tx.Synthetic {
		want["from"], want["to"], want["input"], want["nonce"] = tx.From, tx.To, tx.Input, Hex(tx.Nonce)
	}
	return want
}

// ExpectHeads expects the next notifications to be the headers of these blocks.
func ExpectHeads(t *testing.T, sub *Subscription, blocks ...simnet.Block) {
	t.Helper()
	for _, block := range blocks {
		ExpectFields(t, Decode[object](t, sub.Next().Params.Result), HeaderFields(block))
	}
}

// ListedIn returns the transactions that a block lists.
func ListedIn(block simnet.Block) []simnet.MinedTx {
	return slices.DeleteFunc(slices.Clone(block.Txs), func(tx simnet.MinedTx) bool { return tx.Result == "WRONG_NONCE" })
}

// ExpectFullBlock expects a block with its transactions in full.
func ExpectFullBlock(t *testing.T, text []byte, block simnet.Block) {
	t.Helper()
	ExpectFields(t, Decode[object](t, text), HeaderFields(block))
	got := Decode[struct{ Transactions []object }](t, text).Transactions
	listed := ListedIn(block)
	if got == nil || len(got) != len(listed) {
		t.Fatalf("block %d has %d transactions, want %d: %.600s", block.Number, len(got), len(listed), text)
	}
	for i, tx := range listed {
		ExpectFields(t, got[i], TransactionFields(block, tx))
	}
}

// ReceiptFields returns fields that a transaction's receipt must have.
func ReceiptFields(block simnet.Block, tx simnet.MinedTx) map[string]any {
	var gas int64
	for _, earlier := range block.Txs[:tx.Index+1] {
		gas += earlier.GasUsed
	}
	logs := []any{}
	for _, log := range block.Logs {
		if log.TxHash == tx.Hash {
			logs = append(logs, EthereumLog(log))
		}
	}
	want := object{
		"transactionHash": tx.Hash, "transactionIndex": Hex(tx.Index), "blockHash": block.Hash, "blockNumber": Hex(block.Number),
		"from": tx.From, "to": tx.To, "gasUsed": Hex(tx.GasUsed), "cumulativeGasUsed": Hex(gas),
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

// ExpectReceipts expects one array with the receipts of txs, if there are any.
func ExpectReceipts(t *testing.T, sub *Subscription, block simnet.Block, txs ...simnet.MinedTx) {
	t.Helper()
	if len(txs) == 0 {
		return
	}
	got := Decode[[]object](t, sub.Next().Params.Result)
	if len(got) != len(txs) {
		t.Fatalf("block %d: got %d receipts, want %d", block.Number, len(got), len(txs))
	}
	for i, tx := range txs {
		ExpectFields(t, got[i], ReceiptFields(block, tx))
	}
}
