package simnet

import (
	"fmt"
	"net/http"
	"testing"
	"testing/synctest"
	"time"
)

const allLogs = "/contracts/results/logs?order=asc&limit=100"

// showing sums up what a node shows.
func showing(t *testing.T, n *Node) string {
	t.Helper()
	return fmt.Sprintf("head %s, %d results, %d logs",
		text(items(getJSON(t, n, "/blocks"), "blocks")[0], "number"),
		len(items(getJSON(t, n, "/contracts/results"), "results")),
		len(items(getJSON(t, n, allLogs), "logs")))
}

func TestPagingGivesWhatMiningReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // the clock stands still
		node := NewAt(time.Now().Add(-time.Hour))
		mint := Transfer(Address(1), ZeroAddress, Address(2), 5)
		want := node.MineAt(time.Now().Add(-time.Minute), Tx{Logs: make([]Log, 150)}).Logs
		for range 2 {
			want = append(want, node.Mine(Tx{Logs: []Log{mint, {Data: "0xAB"}}}, Tx{Logs: make([]Log, 23), Synthetic: true}).Logs...)
		}

		var got []any
		pages := 0
		for next := allLogs; next != ""; pages++ {
			body := getJSON(t, node, next)
			got, next = append(got, items(body, "logs")...), text(body, "links.next")
		}
		if pages != 3 || len(got) != 200 {
			t.Fatalf("%d logs on %d pages, want 200 on two full pages and an empty one", len(got), pages)
		}
		for i, w := range want {
			l := got[i]
			equal(t, fmt.Sprint("log ", i),
				fmt.Sprintln(at(l, "address"), at(l, "topics"), at(l, "data"), at(l, "timestamp"), at(l, "index"),
					at(l, "block_number"), text(l, "block_hash")[:66], at(l, "transaction_hash"), at(l, "transaction_index")),
				fmt.Sprintln(w.Address, w.Topics, w.Data, w.Timestamp, w.Index, w.BlockNumber, w.BlockHash, w.TxHash, w.TxIndex))
		}
		equal(t, "short data", want[151].Data, Word(0xab))
	})
}

func TestBlockTotalsCoverTopLevelResultsOnly(t *testing.T) {
	node := New()
	block := node.Mine(
		Tx{GasUsed: 7, Logs: []Log{{Address: Address(1)}}},
		Tx{GasUsed: 9, Logs: []Log{{Address: Address(2)}}, Child: true},
		Tx{Logs: []Log{{Address: Address(3)}}, Synthetic: true},
		Tx{GasUsed: 5, Result: "CONTRACT_REVERT_EXECUTED"})
	equal(t, "gas", block.GasUsed, 12)
	equal(t, "bloom", block.Bloom, block.Txs[0].Bloom)
	equal(t, "the view", showing(t, node), "head 1, 2 results, 3 logs")
	equal(t, "parent and child", len(items(getJSON(t, node, "/transactions/"+block.Txs[0].ID), "transactions")), 2)
	equal(t, "by hash", len(items(getJSON(t, node, "/transactions/"+block.Txs[2].HederaHash), "transactions")), 1)
	equal(t, "a synthetic result", get(t, node, "/contracts/results/"+block.Txs[2].Hash).status, 404)
}

func TestIncompleteViews(t *testing.T) {
	node := New()
	node.MineLogs(Log{})
	node.Hold()
	block := node.Mine(Tx{Logs: make([]Log, 3)}, Tx{Logs: make([]Log, 2)})
	equal(t, "held", showing(t, node), "head 2, 1 results, 1 logs")
	equal(t, "a held result", get(t, node, "/contracts/results/"+block.Txs[0].Hash).status, 404)
	equal(t, "the replica", showing(t, node.Replica()), "head 2, 3 results, 6 logs")
	node.ReleaseLogs(2)
	equal(t, "half released", showing(t, node), "head 2, 2 results, 3 logs")
	node.Release()
	equal(t, "released", showing(t, node), "head 2, 3 results, 6 logs")
	node.Rewind(1)
	equal(t, "rewound", showing(t, node), "head 1, 1 results, 1 logs")
	equal(t, "a block past the head", get(t, node, "/blocks/2").status, 404)
	node.CatchUp()
	equal(t, "caught up", showing(t, node), "head 2, 3 results, 6 logs")
	node.Prune(1)
	equal(t, "pruned", showing(t, node), "head 2, 2 results, 5 logs")
}

func TestImmatureRecords(t *testing.T) {
	node := New()
	node.MineLogs(Log{})
	node.Omit(BlockFields)
	node.Mine(Tx{Logs: []Log{{}}, Lacks: TransactionIndex})
	check := func(want string) {
		t.Helper()
		for key, path := range map[string]string{"logs": allLogs, "results": "/contracts/results?order=asc"} {
			var got []any
			for _, row := range items(getJSON(t, node, path), key) {
				got = append(got, at(row, "block_number"), at(row, "transaction_index"))
			}
			equal(t, key, string(encode(got)), want)
		}
	}
	check("[1,0,null,null]")
	node.Mature()
	check("[1,0,2,null]")
}

func TestResponseCacheKeepsAnEmptyAnswer(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := New()
		node.CacheResponses(true)
		count := func(path string) int { return len(items(getJSON(t, node, path), "logs")) }
		count(allLogs)
		node.MineLogs(Log{})
		time.Sleep(9 * time.Second)
		equal(t, "the same URL", count(allLogs), 0)
		equal(t, "another URL", count(allLogs+"0"), 1)
		time.Sleep(time.Second)
		equal(t, "after max-age", count(allLogs), 1)
	})
}

func TestETagFollowsAnEntity(t *testing.T) {
	node := New()
	account, token := node.AddAccount(Address(1)), node.AddToken("", State{Symbol: "T"})
	for name, change := range map[string]func(){
		"balance":     func() { node.Update(account.LongZero, func(s *State) { s.Balance++ }) },
		"association": func() { node.Associate(account.Address, token.ID, 1) },
		"deletion":    func() { node.Delete(account.ID) },
	} {
		r := newRequest(t, "http://simnet.invalid/api/v1/accounts/"+account.ID)
		r.Header.Set("If-None-Match", get(t, node, r.URL.Path).header.Get("ETag"))
		for _, want := range []int{http.StatusNotModified, http.StatusOK} {
			got, err := fetch(&http.Client{Transport: node.Transport()}, r)
			if err != nil {
				t.Fatal(err)
			}
			equal(t, name, got.status, want)
			change()
		}
	}
	node.Dissociate(account.ID, token.ID)
	equal(t, "tokens", len(items(getJSON(t, node, "/accounts/"+account.ID+"/tokens"), "tokens")), 0)
}

func TestRequestLogIsBounded(t *testing.T) {
	node := New()
	for i := range maxRequestsKept + 1 {
		get(t, node, fmt.Sprint("/blocks/", i))
	}
	requests := node.Requests(RouteBlock)
	equal(t, "kept", len(requests), maxRequestsKept)
	equal(t, "oldest", requests[0].URL, "/api/v1/blocks/1")
}

func BenchmarkPageOfLogs(b *testing.B) {
	node := New()
	for i := range 1000 {
		node.MineLogs(Transfer(Address(1), Address(2), Address(i), 1))
	}
	r, err := http.NewRequestWithContext(b.Context(), http.MethodGet, "/api/v1"+allLogs, nil)
	if err != nil {
		b.Fatal(err)
	}
	for b.Loop() {
		if _, err := node.reply(r); err != nil {
			b.Fatal(err)
		}
	}
}
