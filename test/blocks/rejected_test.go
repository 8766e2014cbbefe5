package blocks

import (
	"fmt"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestSubscriberByHashHearsOfRejections(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		txs := []simnet.Tx{
			withHash(n.call(1), 1), rejectedAgain(withHash(n.call(), 2)), withHash(simnet.Tx{Refused: true}, 3), withHash(n.call(4), 4),
		}
		alone, last := rejectedAgain(withHash(n.call(), 5)), withHash(n.call(6), 6)
		hashes := []string{alone.Hash, last.Hash}
		for _, tx := range txs {
			hashes = append(hashes, tx.Hash)
		}
		client := n.serve("DATA_DIR=" + t.TempDir()).Dial(t)
		live := client.Subscribe("transactionReceipts", fields{"transactionHashes": hashes})
		filters := []fields{{"type": "transactionReceipts", "transactionHashes": hashes}}
		id := harness.ResultOf[fields](t, client, "relay_createSubscription", fields{"filters": filters})["id"]
		stored := client.Subscribe("stored", fields{"id": id})

		// A rejection is heard of though nothing follows it.
		blocks := []simnet.Block{n.Mine(txs...), n.Mine(alone)}
		all := receiptsUpTo(t, live, alone.Hash)
		blocks = append(blocks, n.Mine(last))
		all = append(all, receiptsUpTo(t, live, last.Hash)...)
		expectSame(t, "the number of receipts", len(all), len(hashes))
		rest := all
		for _, block := range blocks {
			for _, tx := range block.Txs {
				want := wantedReceipt(block, tx)
				if !tx.Ran() {
					want = wantedRejection(block, tx)
				}
				expectToHave(t, "the receipt of "+tx.Hash, rest[0], want)
				if tx.Index == simnet.NoIndex && numberOf(t, rest[0]["transactionIndex"]) < firstSpareIndex {
					t.Errorf("%s has the index %v, which a transaction that ran could have", tx.Hash, rest[0]["transactionIndex"])
				}
				rest = rest[1:]
			}
		}

		cursors := expectStored(t, stored, all)
		for i, cursor := range cursors[:len(all)-1] {
			expectStored(t, client.Subscribe("stored", fields{"id": id, "after": cursor}), all[i+1:])
		}

		client = n.serve().Dial(t) // which saw none of it live
		replayed := client.Subscribe("transactionReceipts", fields{"transactionHashes": hashes, "fromBlock": "0x1"})
		expectSame(t, "the replay", receiptsUpTo(t, replayed, last.Hash), all)
		for i, receipt := range all[:len(all)-1] {
			resumed := client.Subscribe("transactionReceipts", fields{"transactionHashes": hashes, "after": receipt})
			expectSame(t, fmt.Sprint("what follows receipt ", i), placesOf(receiptsUpTo(t, resumed, last.Hash)), placesOf(all[i+1:]))
		}
	})
}

// expectStored expects receipts on a stored stream, and returns their cursors.
func expectStored(t *testing.T, sub *harness.Subscription, want []fields) (cursors []string) {
	t.Helper()
	for _, receipt := range want {
		got := harness.NextResult[struct {
			Cursor string
			Data   fields
		}](t, sub)
		expectIdentical(t, "a stored stream's receipt", got.Data, receipt)
		cursors = append(cursors, got.Cursor)
	}
	return cursors
}

func TestSuccessWinsByHashAtOnce(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		name               string
		cached, subscribed bool
	}{{"asked", false, false}, {"asked behind a cache", true, false}, {"announced behind a cache", true, true}} {
		t.Run(c.name, func(t *testing.T) {
			onEachNetwork(t, func(t *testing.T, n *network) {
				client := n.serve().Dial(t)
				n.CacheResponses(c.cached)
				var sub *harness.Subscription
				if c.subscribed {
					sub = client.Subscribe("logs")
				}
				tx := withHash(n.call(1), 1)
				receipt := func() fields { return harness.ResultOf[fields](t, client, "eth_getTransactionReceipt", tx.Hash) }

				early := n.Mine(rejectedAgain(tx))
				n.awaitHead(client, early)
				expectToHave(t, "the rejection", receipt(), wantedRejection(early, early.Txs[0]))
				harness.ResultOf[fields](t, client, "eth_getTransactionByHash", tx.Hash) // which must not be remembered either

				block := n.Mine(tx)
				if c.subscribed {
					sub.ExpectLogs(block.Logs...)
				} else {
					n.awaitHead(client, block)
				}
				expectToHave(t, "the success", receipt(), wantedReceipt(block, block.Txs[0]))
				expectToHave(t, "its transaction", harness.ResultOf[fields](t, client, "eth_getTransactionByHash", tx.Hash), wantedTransaction(block, block.Txs[0]))

				n.awaitHead(client, n.Mine(rejectedAgain(tx)))
				expectToHave(t, "the success, after another rejection", receipt(), wantedReceipt(block, block.Txs[0]))
			})
		})
	}
}
