package blocks

import (
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math/big"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/common/hexutil"
	"github.com/ethereum/go-ethereum/core/types"

	"subrelay/internal/event"
	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// recordedGasPrice is served as the network's, in tinybars. The recordings have none.
const recordedGasPrice = 71

// recordedRow is a row that the real mirror node gave, and the fields that tests read of it.
type recordedRow struct {
	raw      json.RawMessage
	time     event.Timestamp // of a block, its end
	internal bool            // a result that is listed only with internal=true

	Hash, Name, Result, Address, Data string
	Number, Index                     uint64
	Topics                            []common.Hash
	TransactionHash                   string `json:"transaction_hash"`
	PreviousHash                      string `json:"previous_hash"`
	GasUsed                           uint64 `json:"gas_used"`
	R                                 string
}

func (r *recordedRow) MarshalJSON() ([]byte, error) { return r.raw, nil }

func (r *recordedRow) UnmarshalJSON(data []byte) error {
	type fields recordedRow
	var times struct {
		Timestamp json.RawMessage
		Consensus event.Timestamp `json:"consensus_timestamp"`
	}
	var span struct{ To event.Timestamp }
	err := errors.Join(json.Unmarshal(data, (*fields)(r)), json.Unmarshal(data, &times))
	r.raw, r.time = slices.Clone(data), times.Consensus
	if json.Unmarshal(times.Timestamp, &span) == nil {
		r.time = span.To
	} else if r.time == 0 {
		err = errors.Join(err, json.Unmarshal(times.Timestamp, &r.time))
	}
	return err
}

// recordedCase is one block of the recordings.
type recordedCase struct {
	name                        string
	block                       *recordedRow
	results, logs, transactions []*recordedRow
}

// recordedNode is a mirror node that has the recorded rows.
type recordedNode struct {
	cases   []*recordedCase
	lists   map[string][]*recordedRow // by path
	lookups map[string]string         // bodies by path
}

func loadRecordedNode(t *testing.T) *recordedNode {
	t.Helper()
	data, err := os.ReadFile("../../../shared/mirror-data/answers-results.json")
	if errors.Is(err, fs.ErrNotExist) {
		t.Skip("../shared/mirror-data is absent")
	}
	var answers []struct {
		Case, URL, Body string
		Status          int
	}
	if err := errors.Join(err, json.Unmarshal(data, &answers)); err != nil {
		t.Fatal(err)
	}
	node := &recordedNode{lists: map[string][]*recordedRow{}, lookups: map[string]string{}}
	for _, a := range answers {
		if a.Status == http.StatusOK {
			if err := node.add(a.Case, strings.TrimPrefix(a.URL, "/api/v1/"), a.Body); err != nil {
				t.Fatalf("%s: %v", a.URL, err)
			}
		}
	}
	for _, c := range node.cases {
		for route, rows := range map[string][]*recordedRow{
			"blocks": {c.block}, "contracts/results": c.results, "contracts/results/logs": c.logs, "transactions": c.transactions,
		} {
			node.lists[route] = append(node.lists[route], rows...)
		}
	}
	return node
}

// add takes an answer. Those of a case start with its block, and list its
// results first without the internal ones.
func (n *recordedNode) add(name, target, body string) error {
	route, query, isList := strings.Cut(target, "?")
	if !isList {
		n.lookups[route] = body
		if !strings.HasPrefix(route, "blocks/") {
			return nil
		}
		c := &recordedCase{name: name}
		n.cases = append(n.cases, c)
		if err := json.Unmarshal([]byte(body), &c.block); err != nil {
			return err
		}
		n.lookups["blocks/"+c.block.Hash], n.lookups["blocks/"+c.block.Hash[:66]] = body, body
		return nil
	}
	var got struct{ Results, Logs, Transactions []*recordedRow }
	err := json.Unmarshal([]byte(body), &got)
	c := n.cases[len(n.cases)-1]
	c.logs, c.transactions = append(c.logs, got.Logs...), append(c.transactions, got.Transactions...)
	if route == "contracts/results" {
		for _, r := range got.Results {
			r.internal = strings.Contains(query, "internal=true") && !slices.ContainsFunc(c.results, func(top *recordedRow) bool { return top.time == r.time })
		}
		c.results = got.Results
	}
	return err
}

func (n *recordedNode) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	route, query := strings.ToLower(strings.TrimPrefix(r.URL.Path, "/api/v1/")), r.URL.Query()
	switch {
	case query.Has("hbar"):
		w.WriteHeader(http.StatusBadRequest)
	case route == "network/fees":
		_, _ = fmt.Fprintf(w, `{"fees":[{"gas":%d,"transaction_type":"EthereumTransaction"}]}`, recordedGasPrice)
	case n.lookups[route] != "":
		_, _ = fmt.Fprint(w, n.lookups[route])
	case n.lists[route] != nil:
		rows := []*recordedRow{}
		for _, row := range n.lists[route] {
			if row.selectedBy(query) {
				rows = append(rows, row)
			}
		}
		if query.Get("order") != "asc" {
			slices.Reverse(rows)
		}
		limit, _ := strconv.Atoi(query.Get("limit"))
		_ = json.NewEncoder(w).Encode(map[string]any{path.Base(route): rows[:min(limit, len(rows))], "links": map[string]any{"next": nil}})
	default:
		w.WriteHeader(http.StatusNotFound)
	}
}

func (r *recordedRow) selectedBy(query url.Values) bool {
	meets := func(param string, value any) bool {
		var have, limit event.Timestamp // which a whole number can be read as too
		_ = have.UnmarshalText(fmt.Append(nil, value))
		return !slices.ContainsFunc(query[param], func(bound string) bool {
			operator, text, _ := strings.Cut(bound, ":")
			_ = limit.UnmarshalText([]byte(text))
			return !map[string]bool{"gt": have > limit, "gte": have >= limit, "lt": have < limit, "lte": have <= limit}[operator]
		})
	}
	oneOf := func(param, value string) bool { return !query.Has(param) || slices.Contains(query[param], value) }
	onFirstTime := slices.Contains(query["timestamp"], "gte:"+r.time.String())
	return meets("timestamp", r.time) && meets("block.number", r.Number) && (!onFirstTime || meets("index", r.Index)) &&
		oneOf("transaction.hash", r.TransactionHash) && oneOf("transactiontype", r.Name) &&
		(query.Get("result") != "fail" || r.Result != "SUCCESS") && (!r.internal || query.Get("internal") == "true")
}

// recordedTx is what a block must list. Its hash, and its logs, are in the recorded rows.
type recordedTx struct {
	hash       string // how it starts
	index, gas uint64
	to         string // "" for a deployment
	value      int64  // tinybars
}

func recordedBlocks() map[string][]recordedTx {
	contract := "0x" + strings.Repeat("a1", 20)
	longZero := func(n int64) string { return hexutil.Encode(common.BigToAddress(big.NewInt(n)).Bytes()) }
	return map[string][]recordedTx{
		"a type 1 transaction with an access list":     {{"0xb723", 0, 30001, contract, 0}},
		"a type 2 transaction with an access list":     {{"0x09f4", 0, 30001, contract, 0}},
		"a tip of 1 gwei":                              {{"0xcdcf", 0, 30001, contract, 0}},
		"signed to a contract's long-zero address":     {{"0x86b5", 0, 30001, longZero(3001), 0}},
		"a transfer with data that creates an account": {{"0x01f6", 1, 30002, "0xbae", 100_000_000}},
		"a deployment": {{"0xb009", 0, 30001, "", 0}},
		"a ContractCreate with a balance and no arguments": {{"0xeeb8", 0, 30001, "", 100}},
		"refused before the EVM":                           {},
		"a value of 2^128":                                 {},
		"a scheduled call":                                 {{"0x0614", 0, 30001, contract, 0}},
		"a child call with a log":                          {{"0x3be0", 0, 30001, contract, 0}, {"0x8677", 1, 0, longZero(3002), 0}},
		"a batch":                                          {{"0x034e", 1, 30002, contract, 0}},
		"a success, a native transfer, and the first sent again": {
			{"0xbee0", 0, 30001, contract, 200}, {"0xf25", 1, 0, longZero(4001), 0},
		},
	}
}

// recordedReader checks what a relay makes of one case.
type recordedReader struct {
	*testing.T
	*recordedCase
	client *harness.Client
}

// call returns a result as text, and decodes it.
func (r recordedReader) call(into any, method string, params ...any) string {
	r.Helper()
	reply := r.client.Call(method, params...)
	if reply.Error != nil || string(reply.Result) == "null" || json.Unmarshal(reply.Result, into) != nil {
		r.Fatalf("%s %v: %s", method, params, reply.Text)
	}
	return string(reply.Result)
}

func (r recordedReader) expect(what string, got, want any) {
	r.Helper()
	if fmt.Sprint(got) != fmt.Sprint(want) {
		r.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}

// result returns the first recorded result with a hash. A native transfer has none.
func (r recordedReader) result(hash string) *recordedRow {
	if i := slices.IndexFunc(r.results, func(row *recordedRow) bool { return row.Hash == hash }); i >= 0 {
		return r.results[i]
	}
	return &recordedRow{}
}

// logsOf returns the logs of a transaction, or all for "", and their bloom.
func (r recordedReader) logsOf(hash string) (lines []string, bloom types.Bloom) {
	for _, log := range r.logs {
		if hash == "" || log.TransactionHash == hash {
			address := common.HexToAddress(log.Address)
			lines = append(lines, fmt.Sprintln(log.Index, address, log.Topics, log.Data, log.TransactionHash))
			bloom.Add(address[:])
			for _, topic := range log.Topics {
				bloom.Add(topic[:])
			}
		}
	}
	return lines, bloom
}

func (r recordedReader) checkBlock(want []recordedTx) {
	number := hexutil.Uint64(r.block.Number)
	var block struct {
		Hash, ParentHash string
		GasUsed          hexutil.Uint64
		BaseFeePerGas    hexutil.Uint64
		LogsBloom        types.Bloom
		Transactions     []json.RawMessage
	}
	var receipts []json.RawMessage
	r.call(&block, "eth_getBlockByNumber", number, true)
	r.call(&receipts, "eth_getBlockReceipts", number)
	_, bloom := r.logsOf("")
	r.expect("hash, parent, gas and base fee", []any{block.Hash, block.ParentHash, uint64(block.GasUsed), uint64(block.BaseFeePerGas)},
		[]any{r.block.Hash[:66], r.block.PreviousHash[:66], r.block.GasUsed, recordedGasPrice * tinybar})
	r.expect("bloom", block.LogsBloom.Big().Text(16), bloom.Big().Text(16))
	if len(block.Transactions) != len(want) || len(receipts) != len(want) {
		r.Fatalf("want %d of each, got the transactions %s\nand the receipts %s", len(want), block.Transactions, receipts)
	}
	var gas uint64
	for i, tx := range want {
		gas += tx.gas
		hash := r.checkTransaction(block.Transactions[i], tx)
		r.checkReceipt(receipts[i], hash, tx, gas)
		r.expect("the transaction by hash", r.call(new(any), "eth_getTransactionByHash", hash), string(block.Transactions[i]))
		r.expect("the receipt by hash", r.call(new(any), "eth_getTransactionReceipt", hash), string(receipts[i]))
	}
}

func (r recordedReader) checkTransaction(text json.RawMessage, want recordedTx) (hash string) {
	var got struct {
		Hash, To, BlockHash string
		TransactionIndex    hexutil.Uint64
		Value               hexutil.Big
	}
	var tx types.Transaction
	if err := errors.Join(json.Unmarshal(text, &got), json.Unmarshal(text, &tx)); err != nil {
		r.Fatalf("%v in %s", err, text)
	}
	if !strings.HasPrefix(got.Hash, want.hash) || !strings.HasPrefix(got.To, want.to) || (got.To == "") != (want.to == "") {
		r.Errorf("got %s to %q, want %s to %q", got.Hash, got.To, want.hash, want.to)
	}
	r.expect("block, index and value", []any{got.BlockHash, uint64(got.TransactionIndex), got.Value.ToInt()},
		[]any{r.block.Hash[:66], want.index, want.value * tinybar})
	// This version of the mirror node has cut the tip to whole tinybars.
	if r.result(got.Hash).R != "" && r.name != "a tip of 1 gwei" {
		if _, err := types.Sender(types.LatestSignerForChainID(big.NewInt(simnet.ChainID)), &tx); err != nil || tx.Hash().Hex() != got.Hash {
			r.Errorf("%s hashes to %s; its signer: %v", text, tx.Hash(), err)
		}
	}
	return got.Hash
}

func (r recordedReader) checkReceipt(text json.RawMessage, hash string, want recordedTx, cumulativeGas uint64) {
	var got types.Receipt
	if err := json.Unmarshal(text, &got); err != nil {
		r.Fatalf("%v in %s", err, text)
	}
	var created common.Address
	if want.to == "" {
		created = common.HexToAddress(r.result(hash).Address)
	}
	r.expect("a receipt's hash, block, index, status, gas, price and contract",
		[]any{got.TxHash, got.BlockNumber, got.TransactionIndex, got.Status, got.GasUsed, got.CumulativeGasUsed, got.EffectiveGasPrice, got.ContractAddress},
		[]any{hash, r.block.Number, want.index, 1, want.gas, cumulativeGas, recordedGasPrice * tinybar, created})
	var logs []string
	for _, log := range got.Logs {
		logs = append(logs, fmt.Sprintln(log.Index, log.Address, log.Topics, hexutil.Encode(log.Data), log.TxHash))
		r.expect("a log's block and transaction", []any{log.BlockHash, log.TxIndex}, []any{r.block.Hash[:66], want.index})
	}
	wantLogs, bloom := r.logsOf(hash)
	r.expect("a receipt's logs", logs, wantLogs)
	r.expect("a receipt's bloom", got.Bloom.Big().Text(16), bloom.Big().Text(16))
}

func TestRecordedAnswersGiveTheRightBlocks(t *testing.T) {
	t.Parallel()
	node, want := loadRecordedNode(t), recordedBlocks()
	server := httptest.NewServer(node)
	t.Cleanup(server.Close)
	relay := harness.Serve(t, &harness.Mirror{Server: server})
	for _, c := range node.cases {
		txs, known := want[c.name]
		delete(want, c.name)
		if !known {
			t.Errorf("no block is expected for %q", c.name)
			continue
		}
		t.Run(c.name, func(t *testing.T) { recordedReader{t, c, relay.Dial(t)}.checkBlock(txs) })
	}
	if len(want) > 0 {
		t.Errorf("not recorded: %q", slices.Sorted(maps.Keys(want)))
	}
	if bad := relay.Metrics().Sum("subrelay_mirror_bad_fields_total"); bad != 0 {
		t.Errorf("%v fields were unreadable:\n%s", bad, relay.Output())
	}
}

// The mirror node has these in its list only: by hash it gives 404.
func TestRecordedRefusalsHaveReceipts(t *testing.T) {
	t.Parallel()
	node := loadRecordedNode(t)
	server := httptest.NewServer(node)
	t.Cleanup(server.Close)
	relay := harness.Serve(t, &harness.Mirror{Server: server})
	for _, c := range node.cases {
		if len(recordedBlocks()[c.name]) > 0 {
			continue
		}
		t.Run(c.name, func(t *testing.T) {
			r := recordedReader{t, c, relay.Dial(t)}
			r.call(new(any), "eth_getBlockByNumber", hexutil.Uint64(c.block.Number), true) // where the relay learns of it
			var got types.Receipt
			r.call(&got, "eth_getTransactionReceipt", c.results[0].Hash)
			r.expect("status, gas and logs", []any{got.Status, got.GasUsed, len(got.Logs)}, []any{0, 0, 0})
		})
	}
}
