package streams

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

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
	d.mine(harness.Payment())
	d.expect()
	d.client.ExpectNothingElse()
}

func (d *dapp) expect() {
	d.t.Helper()
	for _, block := range d.owed {
		harness.ExpectHeads(d.t, d.heads, block)
		harness.ExpectFullBlock(d.t, d.blocks.Next().Params.Result, block)
		harness.ExpectReceipts(d.t, d.receipts, block, slices.DeleteFunc(slices.Clone(block.Txs), func(tx simnet.MinedTx) bool { return tx.Synthetic })...)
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
				d.mine(harness.Payments(2)...)
			}
			mirror.AwaitTicks(2)
		},
		"many blocks in a tick": func(d *dapp, mirror *harness.Mirror) {
			mirror.Rewind(mirror.Head().Number)
			defer mirror.CatchUp()
			for i := range 130 {
				d.mine(harness.Payments(i % 3)...)
			}
		},
		"head moves backwards": func(d *dapp, mirror *harness.Mirror) {
			mirror.Rewind(0)
			defer mirror.CatchUp()
			d.mine(harness.Payment())
			mirror.AwaitTicks(4)
		},
		"blocks before their results": func(d *dapp, mirror *harness.Mirror) {
			mirror.Hold()
			defer mirror.Release()
			for range 3 {
				d.mine(harness.Payments(2)...)
				mirror.AwaitTicks(3)
			}
		},
		"half a transaction": func(d *dapp, mirror *harness.Mirror) {
			mirror.Hold()
			defer mirror.Release()
			d.mine(harness.Payment())
			mirror.ReleaseLogs(1)
			mirror.AwaitTicks(6)
		},
		"more than a page of results": func(d *dapp, _ *harness.Mirror) {
			d.mine(harness.Payments(100)...)
			d.mine(harness.Payments(230)...)
		},
		"a later page fails": func(d *dapp, mirror *harness.Mirror) {
			mirror.Hold()
			d.mine(harness.Payments(130)...)
			mirror.Inject(simnet.Fault{Route: simnet.RouteResults, After: 1, Times: 2, Truncate: true})
			mirror.Inject(simnet.Fault{Route: simnet.RouteLogs, After: 1, Times: 2, Status: http.StatusInternalServerError})
			mirror.Release()
		},
		"immature records": func(d *dapp, mirror *harness.Mirror) {
			mirror.Omit(simnet.BlockFields | simnet.TransactionIndex)
			defer mirror.Mature()
			d.mine(harness.Payments(3)...)
			mirror.AwaitTicks(6)
		},
		"records that never get their block": func(d *dapp, _ *harness.Mirror) {
			orphan := harness.Payment()
			orphan.Lacks = simnet.BlockFields
			d.mine(harness.Payment(), orphan, harness.Payment())
		},
		"failing account lookups": func(d *dapp, mirror *harness.Mirror) {
			mirror.Inject(simnet.Fault{Route: simnet.RouteAccount, Times: 2, Status: http.StatusServiceUnavailable})
			d.mine(simnet.Tx{From: harness.Bob, To: harness.TokenB})
			mirror.AwaitFaults()
		},
		"rejected and native transactions": func(d *dapp, mirror *harness.Mirror) {
			token := mirror.AddToken("", simnet.State{})
			d.mine(harness.Payment(), simnet.Tx{From: harness.Bob, To: harness.TokenA, Result: "WRONG_NONCE"}, harness.Payment(),
				simnet.Tx{Synthetic: true, Logs: []simnet.Log{harness.Transfer(token.Address)}})
		},
	} {
		t.Run(name, func(t *testing.T) {
			mirror, relay := harness.Setup(t)
			d := newDapp(t, mirror, relay)
			trouble(d, mirror)
			d.check()
		})
	}
}

func TestPlainHeadsCostAtMostThreeRequestsABlock(t *testing.T) {
	mirror, relay := harness.Setup(t)
	sub := relay.Dial(t).Subscribe("newHeads")
	const blocks = 30
	for range blocks / 3 {
		harness.ExpectHeads(t, sub, mirror.Mine(harness.Payment()), mirror.Mine(), mirror.Mine(harness.Payment()))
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
	mirror, relay := harness.Setup(t)
	mirror.Inject(simnet.Fault{Route: simnet.RouteLogs, Hang: true})
	sub := relay.Dial(t).Subscribe("newHeads")
	block := mirror.Mine(harness.Payment())
	harness.ExpectFields(t, harness.Decode[object](t, sub.Next().Params.Result), object{"hash": block.Hash, "logsBloom": "0x" + strings.Repeat("00", 256)})
}

func TestHeadsComeWithoutAGasPrice(t *testing.T) {
	mirror, relay := harness.Setup(t)
	mirror.Inject(simnet.Fault{Route: simnet.RouteFees, Hang: true})
	sub := relay.Dial(t).Subscribe("newHeads")
	harness.ExpectHeads(t, sub, mirror.Mine(), mirror.Mine())
}
