package blocks

import (
	"math/big"
	"net/http"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const badFields = "subrelay_mirror_bad_fields_total"

func TestUnreadableFieldIsZeroCountedAndLoggedOnce(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		relay := n.serve()
		sub := relay.Dial(t).Subscribe("newHeads", fields{"includeTransactions": true})
		n.Spoil(func(route simnet.Route, row fields) {
			if route == simnet.RouteResults {
				row["gas_limit"] = "plenty"
			}
		})
		for mark := range int64(3) {
			block := n.Mine(n.call(mark))
			want := wantedTransaction(block, block.Txs[0])
			want["gas"] = "0x0"
			expectToHave(t, "the transaction", transactionsOf(harness.NextResult[fields](t, sub))[0], want)
		}
		metrics := relay.Metrics()
		if count := metrics.Sum(badFields, `field="gas_limit"`); count < 3 || count != metrics.Sum(badFields) {
			t.Errorf("counted %v, want gas_limit alone, at least 3 times", metrics.Select(badFields))
		}
		relay.Stop() // so that all its output is in
		expectSame(t, "the number of warnings", strings.Count(relay.Output(), "unreadable field"), 1)
	})
}

func TestHugeValueIsKept(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		client := n.serve().Dial(t)
		live := openStreams(client, 0)
		value := new(big.Int).Lsh(big.NewInt(1), 128)
		refused, failed := n.call(), n.call()
		refused.Value, refused.Refused = value, true
		failed.Value, failed.Result = value, "INSUFFICIENT_PAYER_BALANCE"
		block, last := n.Mine(refused, failed), n.Mine(n.call(1))

		want := new(big.Int).Set(value)
		if n.version == simnet.V0145 { // which keeps whole tinybars
			want.Sub(want, new(big.Int).Mod(want, big.NewInt(1e10)))
		}
		expectToReach(t, live, last)
		expectToReach(t, openStreams(client, block.Number), last)
		for _, tx := range block.Txs {
			expectToHave(t, "the transaction", harness.ResultOf[fields](t, client, "eth_getTransactionByHash", tx.Hash), fields{"value": toHex(want)})
		}
	})
}

func TestOneAccountThatCannotBeLookedUp(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		for _, name := range []string{n.otherSigner.ID, n.otherSigner.LongZero[2:]} {
			n.Inject(simnet.Fault{Path: name, Status: http.StatusInternalServerError})
		}
		live := openStreams(n.serve(shortWindow).Dial(t), 0)
		unlucky := n.call()
		unlucky.From = n.otherSigner.Address
		block, last := n.Mine(unlucky), n.Mine(n.call(1))
		n.keepMining()

		receipts := receiptsUpTo(t, live.receipts, last.Txs[0].Hash)
		expectToHave(t, "the first receipt", receipts[0], fields{"transactionHash": block.Txs[0].Hash, "from": n.otherSigner.LongZero})
		expectToHave(t, "the second receipt", receipts[1], wantedReceipt(last, last.Txs[0]))
		expectSame(t, "the block's transactions", len(transactionsOf(blockOf(t, live.blocks, block))), 1)
		blockOf(t, live.blocks, last)
	})
}
