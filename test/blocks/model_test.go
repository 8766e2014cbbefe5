package blocks

import (
	"math/big"
	"slices"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// firstSpareIndex is where the indexes start that the relay gives to rejected
// transactions that the mirror node has not numbered.
const firstSpareIndex = 1 << 30

// listedIn returns the transactions that a block must list.
func listedIn(block simnet.Block) []simnet.MinedTx {
	return slices.DeleteFunc(slices.Clone(block.Txs), func(tx simnet.MinedTx) bool {
		return !tx.Ran() || (tx.Synthetic || tx.Child) && len(logsUnder(block, tx)) == 0
	})
}

func logsUnder(block simnet.Block, tx simnet.MinedTx) []simnet.MinedLog {
	return slices.DeleteFunc(slices.Clone(block.Logs), func(l simnet.MinedLog) bool { return l.Timestamp != tx.Timestamp })
}

// wholeBloom is the bloom of some logs, as go-ethereum works it out.
func wholeBloom(logs []simnet.MinedLog) string {
	var bloom types.Bloom
	for _, l := range logs {
		bloom.Add(common.FromHex(l.Address))
		for _, topic := range l.Topics {
			bloom.Add(common.FromHex(topic))
		}
	}
	return hexutil.Encode(bloom[:])
}

func ethereumLogs(logs []simnet.MinedLog) []any {
	all := []any{}
	for _, l := range logs {
		all = append(all, harness.EthereumLog(l))
	}
	return all
}

// countedGas is the gas that a transaction adds to its block's.
func countedGas(tx simnet.MinedTx) int64 {
	if tx.Child {
		return 0
	}
	return tx.GasUsed
}

func priceOf(block simnet.Block) string {
	return toHex(new(big.Int).Mul(big.NewInt(block.GasPrice), big.NewInt(1e10)))
}

func wantedHeader(block simnet.Block) fields {
	return fields{
		"number": toHex(block.Number), "hash": block.Hash, "parentHash": block.ParentHash,
		"gasUsed": toHex(block.GasUsed), "logsBloom": wholeBloom(block.Logs),
	}
}

// wantedPlace has the fields that a listed transaction shares with its receipt.
func wantedPlace(block simnet.Block, tx simnet.MinedTx) fields {
	want := fields{"blockHash": block.Hash, "blockNumber": toHex(block.Number), "transactionIndex": toHex(tx.Index)}
	if !tx.Synthetic && !tx.Child {
		want["from"], want["to"] = tx.From, tx.To
		if tx.Create {
			want["to"] = nil
		}
	}
	return want
}

func wantedTransaction(block simnet.Block, tx simnet.MinedTx) fields {
	want := wantedPlace(block, tx)
	want["hash"] = tx.Hash
	return want
}

// wantedReceipt is for a listed transaction.
func wantedReceipt(block simnet.Block, tx simnet.MinedTx) fields {
	var gas int64
	for _, other := range block.Txs {
		if other.Timestamp <= tx.Timestamp {
			gas += countedGas(other)
		}
	}
	logs := logsUnder(block, tx)
	want := wantedPlace(block, tx)
	want["transactionHash"], want["status"] = tx.Hash, "0x0"
	want["gasUsed"], want["cumulativeGasUsed"] = toHex(countedGas(tx)), toHex(gas)
	want["logs"], want["logsBloom"], want["contractAddress"] = ethereumLogs(logs), wholeBloom(logs), nil
	if tx.Result == "SUCCESS" {
		want["status"] = "0x1"
		if tx.Create && !tx.Child {
			want["contractAddress"] = tx.To
		}
	}
	return want
}

// wantedRejection is the receipt of a transaction that never ran.
func wantedRejection(block simnet.Block, tx simnet.MinedTx) fields {
	want := fields{
		"transactionHash": tx.Hash, "blockNumber": toHex(block.Number),
		"result": tx.Result, "status": "0x0", "gasUsed": "0x0", "logs": []any{},
	}
	if tx.Index != simnet.NoIndex && tx.Lacks&simnet.TransactionIndex == 0 {
		want["transactionIndex"] = toHex(tx.Index)
	}
	return want
}
