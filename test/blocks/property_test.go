package blocks

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first seed of the random tests")
	seedCount = flag.Uint64("seeds", 0, "how many seeds the random tests try, if not their usual few")
)

func onEachSeed(t *testing.T, usual uint64, test func(t *testing.T, n *network, seed uint64)) {
	t.Parallel()
	for i := range cmp.Or(*seedCount, usual) {
		seed := *firstSeed + i
		t.Run(fmt.Sprint("seed ", seed), func(t *testing.T) {
			onEachNetwork(t, func(t *testing.T, n *network) { test(t, n, seed) })
		})
	}
}

// history is a chain whose last transaction is a plain call.
type history struct {
	*network
	blocks []simnet.Block
}

// sent is what the streams carried.
type sent struct{ blocks, receipts []fields }

func TestRandomBlocksMakeOneChain(t *testing.T) {
	onEachSeed(t, 1, func(t *testing.T, n *network, seed uint64) {
		client := n.serve().Dial(t)
		live := openStreams(client, 0)

		h, g := history{network: n}, newGenerator(n, seed)
		for len(h.blocks) < 20 || len(g.neverDrawn()) > 0 && len(h.blocks) < 100 {
			h.blocks = append(h.blocks, n.Mine(g.block()...))
			if g.random.IntN(3) == 0 { // so that blocks reach the relay both alone and in runs
				n.AwaitTicks(1)
			}
		}
		h.blocks = append(h.blocks, n.Mine(n.call(g.next())))
		expectSame(t, "the kinds of row that never came up", g.neverDrawn(), []string(nil))

		first := h.checkStreams(live)
		n.HideHashes(true) // so that the relay has only what it has seen to answer by hash
		h.checkReads(client, first)
		n.HideHashes(false)
		h.checkRejections(client)

		// Another relay, which saw none of it live, tells the same story.
		client = n.serve().Dial(t)
		h.checkResumes(client, first.receipts)
		h.checkReads(client, sent{blocks: first.blocks})
		replayed := h.checkStreams(openStreams(client, 1))
		expectSame(t, "the replayed receipts", replayed.receipts, first.receipts)
		for i, block := range replayed.blocks {
			expectIdentical(t, fmt.Sprint("replayed block ", i+1), block, first.blocks[i])
		}
	})
}

func (h history) lastHash() string { return h.blocks[len(h.blocks)-1].Txs[0].Hash }

// run finds where a hash ran, if it did.
func (h history) run(hash any) (simnet.Block, simnet.MinedTx, bool) {
	for _, block := range h.blocks {
		for _, tx := range block.Txs {
			if tx.Hash == hash && tx.Ran() {
				return block, tx, true
			}
		}
	}
	return simnet.Block{}, simnet.MinedTx{}, false
}

func (h history) checkStreams(s streams) (got sent) {
	t := h.t
	for _, block := range h.blocks {
		s.logs.ExpectLogs(block.Logs...)
		expectToHave(t, fmt.Sprint("head ", block.Number), harness.NextResult[fields](t, s.heads), wantedHeader(block))
		full := harness.NextResult[fields](t, s.blocks)
		h.checkBlock(full, block)
		got.blocks = append(got.blocks, full)
	}
	got.receipts = receiptsUpTo(t, s.receipts, h.lastHash())
	h.checkReceipts(got.receipts)
	return got
}

func (h history) checkBlock(got fields, block simnet.Block) {
	t, what := h.t, fmt.Sprint("block ", block.Number)
	expectToHave(t, what, got, wantedHeader(block))
	txs, want := transactionsOf(got), listedIn(block)
	var wantHashes []any
	for _, tx := range want {
		wantHashes = append(wantHashes, tx.Hash)
	}
	expectSame(t, "the transactions of "+what, hashesOf(txs), wantHashes)
	for i, tx := range want {
		expectToHave(t, fmt.Sprint("transaction ", i, " of ", what), txs[i], wantedTransaction(block, tx))
		if h.version == simnet.Current {
			expectSame(t, "an index in "+what, txs[i]["transactionIndex"], toHex(i))
		} else if i > 0 && numberOf(t, txs[i]["transactionIndex"]) <= numberOf(t, txs[i-1]["transactionIndex"]) {
			t.Fatalf("the indexes of %s do not ascend", what)
		}
	}
}

// checkReceipts checks the whole stream of a subscriber without a filter.
func (h history) checkReceipts(got []fields) {
	t := h.t
	for _, block := range h.blocks {
		indexes := map[any]bool{}
		for _, tx := range block.Txs {
			if tx.Synthetic || tx.Child || !tx.Ran() && h.version == simnet.Current {
				continue
			}
			want := wantedReceipt(block, tx)
			if !tx.Ran() {
				if ranIn, first, ran := h.run(tx.Hash); ran && ranIn.Number <= block.Number {
					// A success silences a rejection. A revert may or may not.
					if first.Result == "SUCCESS" || got[0]["transactionHash"] != tx.Hash {
						continue
					}
				}
				want = wantedRejection(block, tx)
			}
			what := fmt.Sprintf("the receipt of %s in block %d", tx.Hash, block.Number)
			expectSame(t, "the next receipt, in place of "+what, got[0]["transactionHash"], tx.Hash)
			expectToHave(t, what, got[0], want)
			index := got[0]["transactionIndex"]
			if indexes[index] || want["transactionIndex"] == nil && numberOf(t, index) < firstSpareIndex {
				t.Fatalf("%s has the index %v, which is not its own", what, index)
			}
			indexes[index], got = true, got[1:]
		}
	}
}

// checkReads checks that every way to read gives what the streams gave.
func (h history) checkReads(client *harness.Client, streamed sent) {
	t := h.t
	for i, block := range h.blocks {
		number := toHex(block.Number)
		full := harness.ResultOf[fields](t, client, "eth_getBlockByNumber", number, true)
		expectIdentical(t, "block "+number+" as read", full, streamed.blocks[i])
		expectSame(t, "the logs of block "+number, harness.ResultOf[[]any](t, client, "eth_getLogs", fields{"blockHash": block.Hash}), ethereumLogs(block.Logs))

		receipts := harness.ResultOf[[]fields](t, client, "eth_getBlockReceipts", number)
		expectSame(t, "the number of receipts in block "+number, len(receipts), len(listedIn(block)))
		for j, tx := range listedIn(block) {
			what := fmt.Sprintf("%s in block %d", tx.Hash, block.Number)
			expectToHave(t, "the receipt of "+what, receipts[j], wantedReceipt(block, tx))
			expectIdentical(t, "by hash, the receipt of "+what, harness.ResultOf[fields](t, client, "eth_getTransactionReceipt", tx.Hash), receipts[j])
			expectIdentical(t, "by hash, "+what, harness.ResultOf[fields](t, client, "eth_getTransactionByHash", tx.Hash), transactionsOf(full)[j])
		}
	}
	for _, receipt := range streamed.receipts {
		hash := receipt["transactionHash"]
		if block, _, ran := h.run(hash); !ran || receipt["blockNumber"] == toHex(block.Number) {
			expectIdentical(t, fmt.Sprint("by hash, the sent receipt of ", hash), harness.ResultOf[fields](t, client, "eth_getTransactionReceipt", hash), receipt)
		}
	}
}

// checkRejections checks that what never ran has a receipt by hash.
func (h history) checkRejections(client *harness.Client) {
	for _, block := range h.blocks {
		for _, tx := range block.Txs {
			if _, _, ran := h.run(tx.Hash); !ran {
				got := harness.ResultOf[fields](h.t, client, "eth_getTransactionReceipt", tx.Hash)
				expectToHave(h.t, "by hash, the rejection of "+tx.Hash, got, wantedRejection(block, tx))
			}
		}
	}
}

// checkResumes resumes just before and just after each rejection, and at every
// tenth receipt besides.
func (h history) checkResumes(client *harness.Client, all []fields) {
	isRejection := func(r fields) bool { return r["gasUsed"] == "0x0" }
	const span = 3 // receipts, which show a skip or a repeat as well as all the rest would
	places, subs := placesOf(all), map[int]*harness.Subscription{}
	for i := range len(all) - 1 {
		if i%10 != 0 && !slices.ContainsFunc(all[i:i+2], isRejection) {
			continue
		}
		end := min(i+span, len(all)-1)
		subs[i] = client.Subscribe("transactionReceipts", fields{"after": all[i], "toBlock": all[end]["blockNumber"]})
	}
	for i, sub := range subs {
		want := places[i+1 : min(i+1+span, len(all))]
		var got []string
		for len(got) < len(want) {
			got = append(got, placesOf(harness.NextResult[[]fields](h.t, sub))...)
		}
		expectSame(h.t, "the receipts after "+places[i], got[:len(want)], want)
		sub.Unsubscribe()
	}
}

func placesOf(receipts []fields) (places []string) {
	for _, r := range receipts {
		places = append(places, fmt.Sprint(r["blockNumber"], "/", r["transactionIndex"]))
	}
	return places
}
