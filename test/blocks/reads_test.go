package blocks

import (
	"fmt"
	"math/big"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestReadsByBlockAndIndex(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		empty := n.Mine()
		block := n.Mine(n.nativeTransfer(), n.nativeTransfer(1), simnet.Tx{Result: "WRONG_NONCE"}, n.call(2, 3))
		client := n.serve().Dial(t)
		n.awaitHead(client, block)
		listed := listedIn(block)
		txs := transactionsOf(harness.ResultOf[fields](t, client, "eth_getBlockByHash", block.Hash, true))

		for by, names := range map[string]struct{ block, empty, unknown string }{
			"Hash":   {block.Hash, empty.Hash, simnet.Word(1)},
			"Number": {toHex(block.Number), toHex(empty.Number), "0xffff"},
		} {
			count, byIndex := "eth_getBlockTransactionCountBy"+by, "eth_getTransactionByBlock"+by+"AndIndex"
			expectSame(t, count, harness.ResultOf[any](t, client, count, names.block), "0x2")
			expectSame(t, count+" of an empty block", harness.ResultOf[any](t, client, count, names.empty), "0x0")
			expectSame(t, count+" of no block", harness.ResultOf[any](t, client, count, names.unknown), nil)

			receipts := harness.ResultOf[[]fields](t, client, "eth_getBlockReceipts", names.block)
			expectSame(t, "the number of receipts", len(receipts), len(listed))
			expectSame(t, "the receipts of an empty block", harness.ResultOf[any](t, client, "eth_getBlockReceipts", names.empty), []any{})
			expectSame(t, "the receipts of no block", harness.ResultOf[any](t, client, "eth_getBlockReceipts", names.unknown), nil)

			for i, tx := range listed {
				expectToHave(t, "a receipt", receipts[i], wantedReceipt(block, tx))
				expectIdentical(t, fmt.Sprint(byIndex, " ", tx.Index), harness.ResultOf[fields](t, client, byIndex, names.block, toHex(tx.Index)), txs[i])
			}
			// In 0.145 this is the index of the rejected transaction. Later it is past the end.
			expectSame(t, byIndex+" of no transaction", harness.ResultOf[any](t, client, byIndex, names.block, "0x2"), nil)
			expectSame(t, byIndex+" of no block", harness.ResultOf[any](t, client, byIndex, names.unknown, "0x0"), nil)
			for _, params := range [][]any{{}, {names.block}, {names.block, "-1"}, {"0xzz", "0x0"}} {
				expectSame(t, fmt.Sprint("the error of ", byIndex, params), client.Call(byIndex, params...).Code(), -32602)
			}
		}
		expectSame(t, "the latest count", harness.ResultOf[any](t, client, "eth_getBlockTransactionCountByNumber", "latest"), "0x2")
		expectSame(t, "the latest receipts", len(harness.ResultOf[[]any](t, client, "eth_getBlockReceipts", "latest")), 2)
	})
}

func TestPricesAreThoseOfTheBlocksTime(t *testing.T) {
	t.Parallel()
	for _, version := range []simnet.Version{simnet.V0145, simnet.Current} {
		t.Run(version.String(), func(t *testing.T) {
			t.Parallel()
			// The price follows the exchange rate, which changes about once an hour.
			now := time.Now()
			n := networkOn(t, simnet.NewAt(now.Add(-4*time.Hour)), version)
			var blocks []simnet.Block
			for i, price := range []int64{50, 90, 60} {
				n.SetGasPrice(price)
				tx := n.call(price)
				tx.Signed = &simnet.Signed{ChainID: simnet.ChainID, Nonce: uint64(i), GasPrice: big.NewInt(500e10)} // more than was paid
				blocks = append(blocks, n.MineAt(now.Add(time.Duration(i-3)*time.Hour), tx))
			}
			n.SetGasPrice(75)
			n.Mine()
			client := n.serve().Dial(t)
			replayed := openStreams(client, 1)
			for _, block := range blocks {
				base, paid := fields{"baseFeePerGas": priceOf(block)}, fields{"effectiveGasPrice": priceOf(block)}
				expectToHave(t, "a head", harness.NextResult[fields](t, replayed.heads), base)
				expectToHave(t, "a full block", harness.NextResult[fields](t, replayed.blocks), base)
				expectToHave(t, "a sent receipt", harness.NextResult[[]fields](t, replayed.receipts)[0], paid)
				expectToHave(t, "a block", harness.ResultOf[fields](t, client, "eth_getBlockByHash", block.Hash, false), base)
				expectToHave(t, "a receipt", harness.ResultOf[fields](t, client, "eth_getTransactionReceipt", block.Txs[0].Hash), paid)
			}
		})
	}
}

func TestNativeTransfersCostNoLookups(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		live := openStreams(n.serve().Dial(t), 0)
		const lookups = simnet.RouteAccount | simnet.RouteContract | simnet.RouteToken | simnet.RouteResult
		expectToReach(t, live, n.Mine(n.call(0))) // so that the call's parties are known
		before := n.Count(lookups)

		var txs []simnet.Tx
		for i := range 150 {
			tx := n.nativeTransfer(int64(i + 1))
			tx.From = simnet.Address(100 + i)
			txs = append(txs, tx)
		}
		block := n.Mine(append(txs, n.call())...)
		expectSame(t, "the number of receipts", len(receiptsUpTo(t, live.receipts, block.Txs[150].Hash)), 1)
		expectSame(t, "the number of transactions", len(transactionsOf(blockOf(t, live.blocks, block))), 151)
		expectSame(t, "the number of lookups", n.Count(lookups)-before, 0)
	})
}

func TestAnnouncedTransactionsAreReadByHash(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		n.HideHashes(true)
		client := n.serve().Dial(t)
		sub := client.Subscribe("logs") // and nothing that lists the block
		block := n.Mine(n.nativeTransfer(1), n.call(2), simnet.Tx{Child: true, Logs: markedLogs(n.token, []int64{3})})
		sub.ExpectLogs(block.Logs...)
		for _, tx := range listedIn(block) {
			expectToHave(t, "a transaction", harness.ResultOf[fields](t, client, "eth_getTransactionByHash", tx.Hash), wantedTransaction(block, tx))
			expectToHave(t, "a receipt", harness.ResultOf[fields](t, client, "eth_getTransactionReceipt", tx.Hash), wantedReceipt(block, tx))
		}
	})
}
