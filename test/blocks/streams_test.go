package blocks

import (
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// streams is one subscription of each kind.
type streams struct{ logs, heads, blocks, receipts *harness.Subscription }

// openStreams subscribes from a block, or from the head if that is 0.
func openStreams(client *harness.Client, from uint64) streams {
	start := fields{"fromBlock": toHex(from)}
	return streams{
		logs:     client.Subscribe("logs", start),
		heads:    client.Subscribe("newHeads", start),
		blocks:   client.Subscribe("newHeads", fields{"fromBlock": toHex(from), "includeTransactions": true}),
		receipts: client.Subscribe("transactionReceipts", start),
	}
}

// expectToReach reads each stream up to a sound block with one call and one log.
// It returns the data of the logs on the way.
func expectToReach(t *testing.T, s streams, last simnet.Block) map[any]bool {
	t.Helper()
	marks := map[any]bool{}
	for !marks[last.Logs[0].Data] {
		marks[harness.NextResult[fields](t, s.logs)["data"]] = true
	}
	blockOf(t, s.heads, last)
	expectSame(t, "the transactions of the sound block", hashesOf(transactionsOf(blockOf(t, s.blocks, last))), []any{last.Txs[0].Hash})
	receiptsUpTo(t, s.receipts, last.Txs[0].Hash)
	return marks
}

// blockOf takes heads until it has that of a block.
func blockOf(t *testing.T, sub *harness.Subscription, block simnet.Block) fields {
	t.Helper()
	for deadline := time.Now().Add(harness.Patience); time.Now().Before(deadline); {
		if head := harness.NextResult[fields](t, sub); head["hash"] == block.Hash {
			return head
		}
	}
	t.Fatalf("the heads went on without block %d", block.Number)
	return nil
}
