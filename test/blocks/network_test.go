package blocks

import (
	"context"
	"crypto/sha256"
	"fmt"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const (
	shortWindow = "MIRROR_NODE_SETTLE_WINDOW=1s"
)

// fields is a JSON object.
type fields = map[string]any

// network is a mirror node of one version, with a few entities.
type network struct {
	*harness.Mirror
	t       *testing.T
	version simnet.Version

	signer, otherSigner, contract, token simnet.Entity
}

func networkOn(t *testing.T, node *simnet.Node, version simnet.Version) *network {
	n := &network{Mirror: harness.ServeMirror(t, node), t: t, version: version}
	n.Speak(version)
	n.signer, n.otherSigner = n.AddAccount(simnet.Address(1)), n.AddAccount(simnet.Address(2))
	n.contract, n.token = n.AddContract(simnet.Address(3)), n.AddToken("", simnet.State{})
	return n
}

func onEachNetwork(t *testing.T, test func(*testing.T, *network)) {
	t.Parallel()
	for _, version := range []simnet.Version{simnet.V0145, simnet.Current} {
		t.Run(version.String(), func(t *testing.T) {
			t.Parallel()
			test(t, networkOn(t, simnet.New(), version))
		})
	}
}

// serve starts a relay, and waits until it has heard from the mirror node.
func (n *network) serve(settings ...string) *harness.Relay {
	n.t.Helper()
	relay := harness.Serve(n.t, n.Mirror, append([]string{"WS_REQUEST_RATE_PER_IP=0", "REPLAY_LIMIT_PER_IP=100"}, settings...)...)
	relay.AwaitReadiness(200, "")
	return relay
}

// awaitHead waits until a relay has seen a block.
func (n *network) awaitHead(client *harness.Client, block simnet.Block) {
	n.t.Helper()
	harness.Eventually(n.t, "the head", func() bool {
		return numberOf(n.t, harness.ResultOf[string](n.t, client, "eth_blockNumber")) >= block.Number
	})
}

// keepMining adds empty blocks until the test ends, as a block settles only once
// the head is well past it.
func (n *network) keepMining() {
	ctx, stop := context.WithCancel(n.t.Context())
	var miner sync.WaitGroup
	miner.Go(func() {
		for ticks := time.Tick(200 * time.Millisecond); ; n.Mine() {
			select {
			case <-ticks:
			case <-ctx.Done():
				return
			}
		}
	})
	n.t.Cleanup(func() {
		stop()
		miner.Wait()
	})
}

// call is a contract call with a log for each mark.
func (n *network) call(marks ...int64) simnet.Tx {
	return simnet.Tx{From: n.signer.Address, To: n.contract.Address, Logs: markedLogs(n.contract, marks)}
}

// nativeTransfer is a transfer of the native token, with a log for each mark.
func (n *network) nativeTransfer(marks ...int64) simnet.Tx {
	return simnet.Tx{Synthetic: true, Logs: markedLogs(n.token, marks)}
}

// markedLogs makes logs that differ in their data and in their blooms.
func markedLogs(emitter simnet.Entity, marks []int64) (logs []simnet.Log) {
	for _, mark := range marks {
		logs = append(logs, simnet.Transfer(emitter.Address, simnet.ZeroAddress, simnet.Address(int(mark)), mark))
	}
	return logs
}

// rejectedAgain is a transaction that is sent once more, with its hash.
func rejectedAgain(tx simnet.Tx) simnet.Tx {
	return simnet.Tx{From: tx.From, To: tx.To, Hash: tx.Hash, Result: "WRONG_NONCE"}
}

// withHash gives a transaction the nth of a series of hashes that look real.
func withHash(tx simnet.Tx, n int64) simnet.Tx {
	tx.Hash = fmt.Sprintf("%#x", sha256.Sum256(fmt.Append(nil, n)))
	return tx
}

// receiptsUpTo takes receipts until it has that of a hash.
func receiptsUpTo(t *testing.T, sub *harness.Subscription, hash string) (all []fields) {
	t.Helper()
	for !slices.ContainsFunc(all, func(r fields) bool { return r["transactionHash"] == hash }) {
		all = append(all, harness.NextResult[[]fields](t, sub)...)
	}
	return all
}

func transactionsOf(block fields) (txs []fields) {
	list, _ := block["transactions"].([]any)
	for _, item := range list {
		tx, _ := item.(fields)
		txs = append(txs, tx)
	}
	return txs
}

func hashesOf(txs []fields) (hashes []any) {
	for _, tx := range txs {
		hashes = append(hashes, tx["hash"])
	}
	return hashes
}

func toHex(n any) string { return fmt.Sprintf("%#x", n) }

func numberOf(t *testing.T, quantity any) (n uint64) {
	t.Helper()
	if _, err := fmt.Sscanf(fmt.Sprint(quantity), "0x%x", &n); err != nil {
		t.Fatalf("%v is no quantity: %v", quantity, err)
	}
	return n
}

func expectSame(t *testing.T, what string, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("%s:\n got %.4000s\nwant %.4000s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}

// expectToHave checks the wanted fields, and lets there be others.
func expectToHave(t *testing.T, what string, got, want fields) {
	t.Helper()
	if got == nil {
		t.Fatalf("%s is null", what)
	}
	for key, value := range want {
		expectSame(t, key+" of "+what, got[key], value)
	}
}

// expectIdentical is expectSame for large objects: it names the field that differs.
func expectIdentical(t *testing.T, what string, got, want fields) {
	t.Helper()
	expectToHave(t, what, got, want)
	expectSame(t, what, got, want)
}
