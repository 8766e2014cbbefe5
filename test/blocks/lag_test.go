package blocks

import (
	"fmt"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestGetLogsFailsRatherThanAnswerNothing(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		client := n.serve().Dial(t)
		n.Hold()
		block := n.Mine(n.call(1))
		n.awaitHead(client, block)
		filter := fields{"fromBlock": toHex(block.Number), "toBlock": toHex(block.Number)}
		byRange, byHash := client.Ask("eth_getLogs", filter), client.Ask("eth_getLogs", fields{"blockHash": block.Hash, "address": n.contract.Address})
		expectSame(t, "the error for a range", byRange().Code(), harness.CodeNoAnswer)
		expectSame(t, "the error for a hash and an address", byHash().Code(), harness.CodeNoAnswer)

		n.Release()
		expectSame(t, "the logs", harness.ResultOf[[]any](t, client, "eth_getLogs", filter), ethereumLogs(block.Logs))
	})
}

func TestGetLogsWaitsForLogsThatAreAnnounced(t *testing.T) {
	onEachNetwork(t, func(t *testing.T, n *network) {
		client := n.serve().Dial(t)
		n.CacheResponses(true)
		n.Hold()
		block := n.Mine(n.call(1))
		n.awaitHead(client, block)
		before := n.Count(simnet.RouteAnyLogs)
		reply := client.Ask("eth_getLogs", fields{"blockHash": block.Hash})
		harness.Eventually(t, "a second try", func() bool { return n.Count(simnet.RouteAnyLogs) >= before+2 })
		n.Release()
		expectSame(t, "the logs", harness.Decode[[]any](t, reply().Result), ethereumLogs(block.Logs))
	})
}

func TestBloomIsWholeOrZeroWhileLogsLag(t *testing.T) {
	t.Parallel()
	// With two logs shown, the mirror node's own bloom is accounted for.
	for shown := range 4 {
		t.Run(fmt.Sprint(shown, " of 4 logs"), func(t *testing.T) {
			onEachNetwork(t, func(t *testing.T, n *network) {
				client := n.serve().Dial(t)
				live := openStreams(client, 0)
				n.Hold()
				block := n.Mine(n.call(1, 2), simnet.Tx{Child: true, Logs: markedLogs(n.token, []int64{3})}, n.nativeTransfer(4))
				n.ReleaseLogs(shown)
				n.awaitHead(client, block)
				read := client.Ask("eth_getBlockByHash", block.Hash, false)

				expectWholeOrZero := func(what string, header fields) {
					t.Helper()
					if bloom := header["logsBloom"]; bloom != wholeBloom(block.Logs) && bloom != wholeBloom(nil) {
						t.Errorf("%s has a partial bloom: %v", what, bloom)
					}
				}
				expectWholeOrZero("the head", harness.NextResult[fields](t, live.heads))
				if reply := read(); reply.Code() != harness.CodeNoAnswer {
					expectWholeOrZero("the block as read", harness.Decode[fields](t, reply.Result))
				}

				n.Release()
				live.logs.ExpectLogs(block.Logs...)
				whole := history{network: n}
				whole.checkBlock(harness.NextResult[fields](t, live.blocks), block)
				whole.checkBlock(harness.ResultOf[fields](t, client, "eth_getBlockByHash", block.Hash, true), block)
			})
		})
	}
}
