package blocks

import (
	"encoding/json"
	"net/http"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func expectHash(t *testing.T, sub *harness.Subscription, want string) {
	t.Helper()
	var got []struct{ TransactionHash string }
	if result := sub.Next().Params.Result; json.Unmarshal(result, &got) != nil || len(got) != 1 || got[0].TransactionHash != want {
		t.Fatalf("got %.300s, want the receipt of %s", result, want)
	}
}

func TestStrangersRejectionsDoNotStarveALongListOfHashes(t *testing.T) {
	t.Parallel()
	mirror := harness.NewMirror(t)
	mirror.Speak(simnet.Current)
	hashes := make([]string, 200)
	for i := range hashes {
		hashes[i] = simnet.Word(int64(i + 1))
	}
	sub := harness.Serve(t, mirror).Dial(t).Subscribe("transactionReceipts", map[string]any{"transactionHashes": hashes})
	mirror.Inject(simnet.Fault{Route: simnet.RouteResult, Latency: 20 * time.Millisecond}) // a round takes several blocks
	mirror.Mine(simnet.Tx{Result: "WRONG_NONCE"}, simnet.Tx{Hash: hashes[0]})
	go func() {
		for t.Context().Err() == nil {
			mirror.Mine(simnet.Tx{Result: "WRONG_NONCE"})
			time.Sleep(100 * time.Millisecond)
		}
	}()
	expectHash(t, sub, hashes[0])
}

func TestFailingAccountsDoNotSpoilAHealthyOne(t *testing.T) {
	t.Parallel()
	mirror := harness.NewMirror(t)
	var txs []simnet.Tx
	for i := range 20 {
		account := mirror.AddAccount(simnet.Address(10 + i))
		mirror.Inject(simnet.Fault{Route: simnet.RouteAccount, Path: account.LongZero, Status: http.StatusInternalServerError})
		txs = append(txs, simnet.Tx{From: account.Address})
	}
	healthy := mirror.AddAccount(simnet.Address(99))
	sub := harness.Serve(t, mirror).Dial(t).Subscribe("transactionReceipts", map[string]any{"from": healthy.Address})
	block := mirror.Mine(append(txs, simnet.Tx{From: healthy.Address})...)
	expectHash(t, sub, block.Txs[len(txs)].Hash)
}

func TestAReplayOfFewReceiptsSkipsTheLogsBetweenThem(t *testing.T) {
	t.Parallel()
	began := time.Now().Add(-3 * time.Hour)
	node := simnet.NewAt(began)
	native := simnet.Tx{Synthetic: true, Logs: make([]simnet.Log, 12)}
	var want []string
	for i := 1; i <= 1500; i++ {
		txs := []simnet.Tx{native}
		if i%500 == 0 {
			txs = append(txs, simnet.Tx{})
		}
		if block := node.MineAt(began.Add(time.Duration(i)*2*time.Second), txs...); len(txs) > 1 {
			want = append(want, block.Txs[1].Hash)
		}
	}
	node.Mine()
	mirror := harness.ServeMirror(t, node)
	sub := harness.Serve(t, mirror).Dial(t).Subscribe("transactionReceipts", map[string]any{"fromBlock": "0x1"})
	for _, hash := range want {
		expectHash(t, sub, hash)
	}
	if n := mirror.Count(simnet.RouteLogs); n > 20 {
		t.Errorf("%d of the 180 pages of logs were read", n)
	}
}
