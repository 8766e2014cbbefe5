package calls

import (
	"net/http"
	"reflect"
	"slices"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestReadBlocksAndTransactions(t *testing.T) {
	t.Parallel()
	mirror := harness.NewTokenMirror(t)
	token := mirror.AddToken("", simnet.State{})
	mine := func() simnet.Block {
		return mirror.Mine(harness.Payment(), simnet.Tx{From: harness.Bob, To: harness.TokenA, Result: "WRONG_NONCE"}, harness.Payment(),
			simnet.Tx{Synthetic: true, Logs: []simnet.Log{harness.Transfer(token.Address)}})
	}
	old := mine()
	for range 20 { // so that the relay never sees the old block as a head
		mirror.Mine()
	}
	head := mine()
	client := harness.Serve(t, mirror).Dial(t)
	harness.AwaitHead(t, mirror, client)

	for _, tag := range []string{"latest", "safe", "finalized", "pending"} {
		harness.ExpectFullBlock(t, client.Call("eth_getBlockByNumber", tag, true).Result, head)
	}
	harness.ExpectFields(t, harness.Decode[object](t, client.Call("eth_getBlockByNumber", "earliest", false).Result), object{"number": "0x0", "transactions": []any{}})
	for _, block := range []simnet.Block{old, head} {
		harness.ExpectFullBlock(t, client.Call("eth_getBlockByNumber", harness.Hex(block.Number), true).Result, block)
		harness.ExpectFullBlock(t, client.Call("eth_getBlockByHash", harness.Upper(block.Hash), true).Result, block)
		var hashes []string
		for _, tx := range harness.ListedIn(block) {
			hashes = append(hashes, tx.Hash)
		}
		for _, tx := range block.Txs {
			harness.ExpectFields(t, harness.Decode[object](t, client.Call("eth_getTransactionByHash", tx.Hash).Result), harness.TransactionFields(block, tx))
			want := harness.ReceiptFields(block, tx)
			if tx.Synthetic {
				want["from"] = simnet.ZeroAddress
			}
			harness.ExpectFields(t, harness.Decode[object](t, client.Call("eth_getTransactionReceipt", tx.Hash).Result), want)
		}
		harness.ExpectFields(t, harness.Decode[object](t, client.Call("eth_getBlockByHash", block.Hash, false).Result), object{"transactions": hashes})
	}
}

func TestGetLogs(t *testing.T) {
	mirror, relay := harness.Setup(t, "ETH_GET_LOGS_BLOCK_RANGE_LIMIT=3")
	contract := mirror.AddContract(harness.TokenB)
	first, second, third := mirror.Mine(harness.Payments(120)...), mirror.MineLogs(harness.Transfer(harness.TokenB)), mirror.MineLogs(simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 1))
	client := relay.Dial(t)
	harness.AwaitHead(t, mirror, client)

	all := slices.Concat(first.Logs, second.Logs, third.Logs)
	ofB := slices.DeleteFunc(slices.Clone(all), func(l simnet.MinedLog) bool { return l.Address != harness.TokenB })
	for _, c := range []struct {
		filter object
		want   []simnet.MinedLog
	}{
		{object{}, third.Logs},
		{object{"fromBlock": "0x1"}, all},
		{object{"fromBlock": "0x2", "toBlock": "0x2"}, second.Logs},
		{object{"fromBlock": "0x3", "toBlock": "0xffff"}, third.Logs},
		{object{"fromBlock": "0xff", "toBlock": "0xffff"}, nil},
		{object{"blockHash": first.Hash}, first.Logs},
		{object{"fromBlock": "0x1", "address": harness.TokenB}, ofB},
		{object{"fromBlock": "0x1", "address": []string{contract.LongZero, harness.Bob}}, ofB},
		{object{"fromBlock": "0x1", "topics": []any{simnet.ApprovalTopic}}, third.Logs},
		{object{"fromBlock": "0x1", "topics": []any{nil, nil, nil, nil}}, nil},
	} {
		want := []object{}
		for _, log := range c.want {
			want = append(want, harness.EthereumLog(log))
		}
		if reply := client.Call("eth_getLogs", c.filter); reply.Error != nil || !reflect.DeepEqual(harness.Decode[[]object](t, reply.Result), want) {
			t.Errorf("%v: got %.300s, want %d logs", c.filter, reply.Text, len(want))
		}
	}
	harness.ExpectError(t, client.Call("eth_getLogs", object{"fromBlock": "earliest"}), harness.CodeLimitReached, "ETH_GET_LOGS_BLOCK_RANGE_LIMIT")
}

func TestGetLogsRefusesTooManyResults(t *testing.T) {
	mirror, relay := harness.Setup(t)
	mirror.Mine(simnet.Tx{Synthetic: true, Logs: slices.Repeat([]simnet.Log{{Address: harness.TokenA}}, 10_001)})
	client := relay.Dial(t)
	harness.AwaitHead(t, mirror, client)
	harness.ExpectError(t, client.Call("eth_getLogs", object{}), harness.CodeLimitReached, "10000 logs")
}

func TestFailedReadIsAnErrorAndIsNotRemembered(t *testing.T) {
	mirror, relay := harness.Setup(t)
	block := mirror.Mine(harness.Payment())
	client := relay.Dial(t)
	harness.AwaitHead(t, mirror, client)

	mend := mirror.Inject(simnet.Fault{Status: http.StatusBadGateway})
	harness.ExpectError(t, client.Call("eth_getBlockByHash", block.Hash, true), harness.CodeNoAnswer, "mirror node")
	harness.ExpectError(t, client.Call("eth_getTransactionReceipt", block.Txs[0].Hash), harness.CodeNoAnswer, "mirror node")
	harness.ExpectError(t, client.Call("eth_getLogs", object{}), harness.CodeNoAnswer, "mirror node")
	mend()
	harness.ExpectFullBlock(t, client.Call("eth_getBlockByHash", block.Hash, true).Result, block)
}

// A sender polls for its receipt while a listener waits to hear of it.
func TestReceiptOfAnAnnouncedLogIsNeverNull(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client := relay.Dial(t)
	sub := client.Subscribe("logs")
	for i := range 5 {
		tx := harness.Payment()
		tx.Hash = harness.IdleTopic(i)
		harness.ExpectResult(t, client.Call("eth_getTransactionReceipt", tx.Hash), "null")
		block := mirror.Mine(tx)
		sub.ExpectLogs(block.Logs...)
		harness.ExpectFields(t, harness.Decode[object](t, client.Call("eth_getTransactionReceipt", tx.Hash).Result), harness.ReceiptFields(block, block.Txs[0]))
	}
}

func TestAThousandClientsAskForOneBlock(t *testing.T) {
	// With no settle window the block is final, and is kept however long the test takes.
	mirror, relay := harness.Setup(t, "LIMITS=off", "MIRROR_NODE_SETTLE_WINDOW=0")
	var clients []*harness.Client
	for range 1000 {
		clients = append(clients, relay.Dial(t))
	}
	heads := clients[0].Subscribe("newHeads")
	mirror.Inject(simnet.Fault{Route: simnet.RouteResults, Latency: 200 * time.Millisecond})

	cost := func(clients []*harness.Client) int {
		block := mirror.Mine(harness.Payment())
		harness.ExpectHeads(t, heads, block)
		const routes = simnet.RouteBlock | simnet.RouteResults | simnet.RouteResult | simnet.RouteAnyLogs | simnet.RouteAccount | simnet.RouteFees
		before := mirror.Count(routes)
		var replies []func() harness.Frame
		for i, client := range clients {
			if i%2 == 0 {
				replies = append(replies, client.Ask("eth_getBlockByNumber", harness.Hex(block.Number), true))
			} else {
				replies = append(replies, client.Ask("eth_getBlockByHash", block.Hash, true))
			}
		}
		for _, reply := range replies {
			harness.ExpectFullBlock(t, reply().Result, block)
		}
		return mirror.Count(routes) - before
	}
	cost(clients[:1]) // looks up the sender
	if one, all := cost(clients[:1]), cost(clients); one == 0 || all != one {
		t.Errorf("one client cost %d requests, and a thousand %d", one, all)
	}
}

func TestReadsDoNotStarveLiveFeeds(t *testing.T) {
	mirror, relay := harness.Setup(t, "LIMITS=off", "MIRROR_NODE_RATE_LIMIT=20", "WS_POLLING_INTERVAL=250ms")
	listener := relay.Dial(t)
	listener.Call("eth_blockNumber")

	// These would take the whole budget for over half a minute.
	const readers, each = 12, 60
	for i := range readers {
		reader := relay.Dial(t)
		for j := range each {
			reader.Ask("eth_getBlockByHash", harness.IdleTopic(i*each+j), false)
		}
	}
	mirror.AwaitRequests(simnet.RouteBlock, 3)
	// One more read is first to want the gas price, which heads need too.
	listener.Ask("eth_getBlockByNumber", "latest", false)

	heads, receipts := listener.Subscribe("newHeads"), listener.Subscribe("transactionReceipts")
	for range 3 {
		block := mirror.Mine(harness.Payment())
		harness.ExpectFields(t, harness.Decode[object](t, heads.Next().Params.Result), object{"hash": block.Hash, "baseFeePerGas": "0xa54f4c3c00"})
		harness.ExpectReceipts(t, receipts, block, block.Txs...)
	}
	if n := mirror.Count(simnet.RouteBlock); n > readers*each/2 {
		t.Errorf("the feeds waited for %d reads", n)
	}
}
