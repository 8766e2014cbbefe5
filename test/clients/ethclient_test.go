package clients

import (
	"errors"
	"math/big"
	"reflect"
	"testing"
	"time"

	"github.com/ethereum/go-ethereum"
	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"
	"github.com/ethereum/go-ethereum/ethclient"

	"subrelay/internal/source/simnet"
	"subrelay/test/geth"
	"subrelay/test/harness"
)

func dialEthclient(t *testing.T, relay *harness.Relay) *ethclient.Client {
	t.Helper()
	client, err := ethclient.DialContext(t.Context(), relay.URL)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(client.Close)
	return client
}

// ethStream subscribes with ethclient, and returns a function that waits for
// the next event.
func ethStream[T any](t *testing.T, subscribe func(chan<- T) (ethereum.Subscription, error)) (next func() T) {
	t.Helper()
	events := make(chan T)
	sub, err := subscribe(events)
	if err != nil {
		t.Fatal(err)
	}
	return func() (event T) {
		t.Helper()
		select {
		case event = <-events:
		case err := <-sub.Err():
			t.Fatalf("the subscription ended: %v", err)
		case <-time.After(harness.Patience):
			t.Fatalf("no %T came", event)
		}
		return event
	}
}

func expectDecoded(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

func expectGoHeader(t *testing.T, got *types.Header, want simnet.Block) {
	t.Helper()
	expectDecoded(t, "number, parent, time, gas and bloom",
		[]any{got.Number.Uint64(), got.ParentHash.Hex(), int64(got.Time), int64(got.GasUsed), got.Bloom},
		[]any{want.Number, want.ParentHash, want.From.Unix(), want.GasUsed, types.CreateBloom(&types.Receipt{Logs: geth.Logs(want)})})
}

func expectGoReceipt(t *testing.T, got *types.Receipt, block simnet.Block, index int, status uint64) {
	t.Helper()
	tx := block.Txs[index]
	logs := []*types.Log{}
	for _, log := range geth.Logs(block) {
		if log.TxHash.Hex() == tx.Hash {
			logs = append(logs, log)
		}
	}
	expectDecoded(t, "hash, block, status, gas and logs",
		[]any{got.TxHash.Hex(), got.BlockHash.Hex(), got.Status, int64(got.GasUsed), got.Logs},
		[]any{tx.Hash, block.Hash, status, tx.GasUsed, logs})
}

// mineMixed mines two calls that succeed, one that reverts and a native transfer.
func mineMixed(mirror *harness.Mirror) simnet.Block {
	native := mirror.AddToken("", simnet.State{Symbol: "HTS"})
	return mirror.Mine(
		simnet.Tx{From: harness.Alice, Input: "0xa9059cbb", Logs: []simnet.Log{harness.Transfer(harness.TokenA), harness.Transfer(harness.TokenB)}},
		simnet.Tx{From: harness.Bob, Native: true, Logs: []simnet.Log{harness.Transfer(harness.TokenA)}},
		simnet.Tx{From: harness.Alice, To: harness.TokenA, Result: "CONTRACT_REVERT_EXECUTED"},
		simnet.Tx{Synthetic: true, Logs: []simnet.Log{harness.Transfer(native.Address)}},
	)
}

func onlyTokenA() ethereum.FilterQuery {
	return ethereum.FilterQuery{
		Addresses: []common.Address{common.HexToAddress(harness.TokenA)},
		Topics:    [][]common.Hash{{common.HexToHash(simnet.TransferTopic)}, nil, {}},
	}
}

func TestEthclientSubscribes(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client, ctx := dialEthclient(t, relay), t.Context()
	nextLog := ethStream(t, func(ch chan<- types.Log) (ethereum.Subscription, error) {
		return client.SubscribeFilterLogs(ctx, onlyTokenA(), ch)
	})
	nextHead := ethStream(t, func(ch chan<- *types.Header) (ethereum.Subscription, error) {
		return client.SubscribeNewHead(ctx, ch)
	})
	receiptsOf := func(query *ethereum.TransactionReceiptsQuery) func() []*types.Receipt {
		return ethStream(t, func(ch chan<- []*types.Receipt) (ethereum.Subscription, error) {
			return client.SubscribeTransactionReceipts(ctx, query, ch)
		})
	}
	awaited := common.HexToHash("0xabcdef")
	allReceipts := receiptsOf(nil)
	awaitedReceipts := receiptsOf(&ethereum.TransactionReceiptsQuery{TransactionHashes: []common.Hash{awaited}})

	mixed, empty := mineMixed(mirror), mirror.Mine()
	last := mirror.Mine(simnet.Tx{To: harness.TokenB}, simnet.Tx{To: harness.TokenB, Hash: awaited.Hex()})

	logs := geth.Logs(mixed)
	expectDecoded(t, "logs", []types.Log{nextLog(), nextLog()}, []types.Log{*logs[0], *logs[2]})
	for _, block := range []simnet.Block{mixed, empty, last} {
		expectGoHeader(t, nextHead(), block)
	}
	all, one := allReceipts(), awaitedReceipts()
	if len(all) != 3 || len(one) != 1 {
		t.Fatalf("got %d and %d receipts, want 3 and 1", len(all), len(one))
	}
	for i, status := range []uint64{types.ReceiptStatusSuccessful, types.ReceiptStatusSuccessful, types.ReceiptStatusFailed} {
		expectGoReceipt(t, all[i], mixed, i, status)
	}
	expectGoReceipt(t, one[0], last, 1, types.ReceiptStatusSuccessful)
}

func TestEthclientReads(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client, ctx := dialEthclient(t, relay), t.Context()
	check := func(what string, err error) {
		t.Helper()
		if err != nil {
			t.Fatalf("%s: %v", what, err)
		}
	}
	empty, mixed := mirror.Mine(), mineMixed(mirror)
	harness.Eventually(t, "the new head", func() bool {
		number, err := client.BlockNumber(ctx)
		check("BlockNumber", err)
		return number == mixed.Number
	})

	id, err := client.ChainID(ctx)
	check("ChainID", err)
	expectDecoded(t, "chain id", id.String(), harness.ChainID)
	progress, err := client.SyncProgress(ctx)
	check("SyncProgress", err)
	expectDecoded(t, "syncing", progress != nil, false)

	head, err := client.HeaderByNumber(ctx, nil)
	check("HeaderByNumber", err)
	expectGoHeader(t, head, mixed)
	for _, want := range []simnet.Block{empty, mixed} {
		block, err := client.BlockByHash(ctx, common.HexToHash(want.Hash))
		check("BlockByHash", err)
		expectGoHeader(t, block.Header(), want)
		expectDecoded(t, "transactions", len(block.Transactions()), len(want.Txs))
	}
	if _, err := client.HeaderByNumber(ctx, big.NewInt(1000)); !errors.Is(err, ethereum.NotFound) {
		t.Errorf("a block to come: got %v, want %v", err, ethereum.NotFound)
	}

	logs, err := client.FilterLogs(ctx, onlyTokenA())
	check("FilterLogs", err)
	mined := geth.Logs(mixed)
	expectDecoded(t, "logs", logs, []types.Log{*mined[0], *mined[2]})

	for i, want := range mixed.Txs {
		hash := common.HexToHash(want.Hash)
		tx, pending, err := client.TransactionByHash(ctx, hash)
		check("TransactionByHash", err)
		receipt, err := client.TransactionReceipt(ctx, hash)
		check("TransactionReceipt", err)
		expectDecoded(t, "pending, and the receipt's hash", []any{pending, receipt.TxHash}, []any{false, hash})
		if i == 0 {
			expectDecoded(t, "receiver and input", []any{*tx.To(), tx.Data()}, []any{common.HexToAddress(harness.TokenA), common.FromHex(want.Input)})
			expectGoReceipt(t, receipt, mixed, i, types.ReceiptStatusSuccessful)
		}
	}
}
