package test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func hexOf[N int | int64 | uint64](n N) string { return fmt.Sprintf("%#x", n) }

// expectFields expects an object to have these fields, among others.
func expectFields(t *testing.T, got, want object) {
	t.Helper()
	for name, value := range want {
		if have, ok := got[name]; !ok || fmt.Sprint(have) != fmt.Sprint(value) {
			t.Fatalf("%s: got %v, want %v, in %.600s", name, have, value, fmt.Sprint(got))
		}
	}
}

func headerOf(block simnet.Block) object {
	return object{
		"number": hexOf(block.Number), "hash": block.Hash, "parentHash": block.ParentHash,
		"timestamp": hexOf(block.From.Unix()), "gasUsed": hexOf(block.GasUsed),
	}
}

func transactionOf(block simnet.Block, tx simnet.MinedTx) object {
	want := object{"hash": tx.Hash, "blockHash": block.Hash, "blockNumber": hexOf(block.Number), "transactionIndex": hexOf(tx.Index)}
	if !tx.Synthetic {
		want["from"], want["to"], want["input"], want["nonce"] = tx.From, tx.To, tx.Input, hexOf(tx.Nonce)
	}
	return want
}

func expectHeads(t *testing.T, sub *harness.Subscription, blocks ...simnet.Block) {
	t.Helper()
	for _, block := range blocks {
		expectFields(t, decode[object](t, sub.Next().Params.Result), headerOf(block))
	}
}

func listedIn(block simnet.Block) []simnet.MinedTx {
	return slices.DeleteFunc(slices.Clone(block.Txs), func(tx simnet.MinedTx) bool { return tx.Result == "WRONG_NONCE" })
}

func expectFullBlock(t *testing.T, text []byte, block simnet.Block) {
	t.Helper()
	expectFields(t, decode[object](t, text), headerOf(block))
	got := decode[struct{ Transactions []object }](t, text).Transactions
	listed := listedIn(block)
	if got == nil || len(got) != len(listed) {
		t.Fatalf("block %d has %d transactions, want %d: %.600s", block.Number, len(got), len(listed), text)
	}
	for i, tx := range listed {
		expectFields(t, got[i], transactionOf(block, tx))
	}
}

// payment is a transaction with two logs that differ in their blooms.
func payment() simnet.Tx {
	return simnet.Tx{From: alice, To: tokenA, Input: "0xa9059cbb", Logs: []simnet.Log{transfer(tokenA), transfer(tokenB)}}
}

func payments(n int) []simnet.Tx { return slices.Repeat([]simnet.Tx{payment()}, n) }

// dapp has a subscription of every kind, and the blocks that they are still owed.
type dapp struct {
	t                            *testing.T
	mirror                       *harness.Mirror
	client                       *harness.Client
	heads, blocks, receipts, log *harness.Subscription
	owed                         []simnet.Block
}

// newDapp returns a dapp that has had its first block.
func newDapp(t *testing.T, mirror *harness.Mirror, relay *harness.Relay) *dapp {
	t.Helper()
	client := relay.Dial(t)
	client.Call("eth_blockNumber")
	d := &dapp{
		t: t, mirror: mirror, client: client,
		heads:    client.Subscribe("newHeads"),
		blocks:   client.Subscribe("newHeads", object{"includeTransactions": true}),
		receipts: client.Subscribe("transactionReceipts"),
		log:      client.Subscribe("logs"),
	}
	d.check()
	return d
}

func (d *dapp) mine(txs ...simnet.Tx) simnet.Block {
	block := d.mirror.Mine(txs...)
	d.owed = append(d.owed, block)
	return block
}

// check compares every stream with the chain, and then with one more block,
// which a repeat would displace.
func (d *dapp) check() {
	d.t.Helper()
	d.expect()
	d.mine(payment())
	d.expect()
	d.client.ExpectNothingElse()
}

func (d *dapp) expect() {
	d.t.Helper()
	for _, block := range d.owed {
		expectHeads(d.t, d.heads, block)
		expectFullBlock(d.t, d.blocks.Next().Params.Result, block)
		expectReceipts(d.t, d.receipts, block, slices.DeleteFunc(slices.Clone(block.Txs), func(tx simnet.MinedTx) bool { return tx.Synthetic })...)
		d.log.ExpectLogs(block.Logs...)
	}
	d.owed = nil
}

func TestEveryTypeKeepsThePromise(t *testing.T) {
	t.Parallel()
	for name, trouble := range map[string]func(d *dapp, mirror *harness.Mirror){
		"outage": func(d *dapp, mirror *harness.Mirror) {
			defer mirror.Inject(simnet.Fault{Status: http.StatusBadGateway})()
			for range 25 {
				d.mine(payments(2)...)
			}
			mirror.AwaitTicks(2)
		},
		"many blocks in a tick": func(d *dapp, mirror *harness.Mirror) {
			mirror.Rewind(mirror.Head().Number)
			defer mirror.CatchUp()
			for i := range 130 {
				d.mine(payments(i % 3)...)
			}
		},
		"head moves backwards": func(d *dapp, mirror *harness.Mirror) {
			mirror.Rewind(0)
			defer mirror.CatchUp()
			d.mine(payment())
			mirror.AwaitTicks(4)
		},
		"blocks before their results": func(d *dapp, mirror *harness.Mirror) {
			mirror.Hold()
			defer mirror.Release()
			for range 3 {
				d.mine(payments(2)...)
				mirror.AwaitTicks(3)
			}
		},
		"half a transaction": func(d *dapp, mirror *harness.Mirror) {
			mirror.Hold()
			defer mirror.Release()
			d.mine(payment())
			mirror.ReleaseLogs(1)
			mirror.AwaitTicks(6)
		},
		"more than a page of results": func(d *dapp, _ *harness.Mirror) {
			d.mine(payments(100)...)
			d.mine(payments(230)...)
		},
		"a later page fails": func(d *dapp, mirror *harness.Mirror) {
			mirror.Hold()
			d.mine(payments(130)...)
			mirror.Inject(simnet.Fault{Route: simnet.RouteResults, After: 1, Times: 2, Truncate: true})
			mirror.Inject(simnet.Fault{Route: simnet.RouteLogs, After: 1, Times: 2, Status: http.StatusInternalServerError})
			mirror.Release()
		},
		"immature records": func(d *dapp, mirror *harness.Mirror) {
			mirror.Omit(simnet.BlockFields | simnet.TransactionIndex)
			defer mirror.Mature()
			d.mine(payments(3)...)
			mirror.AwaitTicks(6)
		},
		"records that never get their block": func(d *dapp, _ *harness.Mirror) {
			orphan := payment()
			orphan.Lacks = simnet.BlockFields
			d.mine(payment(), orphan, payment())
		},
		"failing account lookups": func(d *dapp, mirror *harness.Mirror) {
			mirror.Inject(simnet.Fault{Route: simnet.RouteAccount, Times: 2, Status: http.StatusServiceUnavailable})
			d.mine(simnet.Tx{From: bob, To: tokenB})
			mirror.AwaitFaults()
		},
		"rejected and native transactions": func(d *dapp, mirror *harness.Mirror) {
			token := mirror.AddToken("", simnet.State{})
			d.mine(payment(), simnet.Tx{From: bob, To: tokenA, Result: "WRONG_NONCE"}, payment(),
				simnet.Tx{Synthetic: true, Logs: []simnet.Log{transfer(token.Address)}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			mirror, relay := start(t)
			d := newDapp(t, mirror, relay)
			trouble(d, mirror)
			d.check()
		})
	}
}

func TestPlainHeadsCostAtMostThreeRequestsABlock(t *testing.T) {
	mirror, relay := start(t)
	sub := relay.Dial(t).Subscribe("newHeads")
	const blocks = 30
	for range blocks / 3 {
		expectHeads(t, sub, mirror.Mine(payment()), mirror.Mine(), mirror.Mine(payment()))
	}
	const each = simnet.RouteLogs | simnet.RouteTransactions | simnet.RouteFees
	for _, request := range mirror.Requests(simnet.AllRoutes) {
		newest := request.Route == simnet.RouteBlocks && strings.Contains(request.URL, "order=desc")
		if !newest && request.Route&each == 0 {
			t.Errorf("the relay asked for %s", request.URL)
		}
	}
	if n := mirror.Count(each); n > 3*blocks {
		t.Errorf("%d blocks cost %d requests", blocks, n)
	}
}

func TestHeadsComeWithoutTheirLogs(t *testing.T) {
	mirror, relay := start(t)
	mirror.Inject(simnet.Fault{Route: simnet.RouteLogs, Hang: true})
	sub := relay.Dial(t).Subscribe("newHeads")
	block := mirror.Mine(payment())
	expectFields(t, decode[object](t, sub.Next().Params.Result), object{"hash": block.Hash, "logsBloom": "0x" + strings.Repeat("00", 256)})
}

func TestHeadsComeWithoutAGasPrice(t *testing.T) {
	mirror, relay := start(t)
	mirror.Inject(simnet.Fault{Route: simnet.RouteFees, Hang: true})
	sub := relay.Dial(t).Subscribe("newHeads")
	expectHeads(t, sub, mirror.Mine(), mirror.Mine())
}
