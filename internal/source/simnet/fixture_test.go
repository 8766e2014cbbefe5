package simnet

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"io"
	"io/fs"
	"maps"
	"math/big"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

// readFixture decodes one of the real mirror node's files, or skips the test.
func readFixture(t *testing.T, name string) any {
	t.Helper()
	const folder = "../../../../shared/mirror-data"
	if _, err := os.Stat(folder); errors.Is(err, fs.ErrNotExist) {
		t.Skip("../shared/mirror-data is absent")
	}
	data, err := os.ReadFile(filepath.Join(folder, name))
	if err != nil {
		t.Fatal(err)
	}
	return decode(t, data)
}

func decode(t *testing.T, data []byte) (v any) {
	t.Helper()
	decoder := json.NewDecoder(bytes.NewReader(data))
	decoder.UseNumber()
	if err := decoder.Decode(&v); err != nil {
		t.Fatalf("%v in %.200s", err, data)
	}
	return v
}

// at follows a dotted path into decoded JSON. It returns nil if there is none.
func at(v any, path string) any {
	for key := range strings.SplitSeq(path, ".") {
		o, _ := v.(object)
		v = o[key]
	}
	return v
}

func items(v any, path string) []any {
	all, _ := at(v, path).([]any)
	return all
}

// text returns a string or a number as it was written, and "" for null.
func text(v any, path string) string {
	if n, ok := at(v, path).(json.Number); ok {
		return n.String()
	}
	s, _ := at(v, path).(string)
	return s
}

func integer(v any, path string) int64 {
	n, _ := json.Number(text(v, path)).Int64()
	return n
}

func instant(v any, path string) Timestamp {
	n, _ := parseOperand("timestamp", text(v, path))
	return Timestamp(n)
}

// response is an answer that arrived whole.
type response struct {
	status int
	header http.Header
	body   []byte
}

func fetch(client *http.Client, r *http.Request) (response, error) {
	res, err := client.Do(r)
	if err != nil {
		return response{}, err
	}
	body, err := io.ReadAll(res.Body)
	return response{res.StatusCode, res.Header, body}, errors.Join(err, res.Body.Close())
}

func newRequest(t *testing.T, url string) *http.Request {
	t.Helper()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// get asks a node in memory. The path may leave out /api/v1.
func get(t *testing.T, n *Node, path string) response {
	t.Helper()
	url := "http://simnet.invalid/api/v1" + strings.TrimPrefix(path, "/api/v1")
	res, err := fetch(&http.Client{Transport: n.Transport()}, newRequest(t, url))
	if err != nil {
		t.Fatal(err)
	}
	return res
}

func getJSON(t *testing.T, n *Node, path string) any {
	t.Helper()
	return decode(t, get(t, n, path).body)
}

// rebuild makes a node whose tables hold the rows seen in some answers. It
// fills the tables directly, as mining would never give such hashes and blooms.
func rebuild(bodies []any) *Node {
	r := rebuilder{newChain(), map[int64]*blockRow{}, map[Timestamp]*txRow{}, map[position]bool{}}
	for _, body := range bodies {
		for _, b := range items(body, "blocks") {
			r.addBlockFrom(b)
		}
		r.addEntityFrom(body)
	}
	for _, number := range slices.Sorted(maps.Keys(r.blockRows)) {
		r.addBlock(r.blockRows[number])
	}
	for _, body := range bodies {
		for _, l := range items(body, "logs") {
			r.addLogFrom(l)
		}
		for _, result := range items(body, "results") {
			r.addResultFrom(result)
		}
		for _, relation := range items(body, "tokens") { // only one account has any
			token := r.find(text(relation, "token_id"))
			r.find(token.Treasury).holdings[token] = holding{integer(relation, "balance"), instant(relation, "created_timestamp")}
		}
		for _, tx := range items(body, "transactions") {
			row := r.txRows[instant(tx, "consensus_timestamp")]
			row.ID, row.HederaHash = text(tx, "transaction_id"), row.Hash+row.Hash[2:34]
		}
	}
	for _, timestamp := range slices.Sorted(maps.Keys(r.txRows)) {
		tx := r.txRows[timestamp]
		slices.SortFunc(tx.logs, func(a, b *logRow) int { return a.compare(b.position) })
		r.addTx(tx)
	}
	return newNode(r.chain)
}

type rebuilder struct {
	*chain
	blockRows map[int64]*blockRow
	txRows    map[Timestamp]*txRow
	seen      map[position]bool
}

func (r rebuilder) addBlockFrom(v any) {
	b := &blockRow{
		number: integer(v, "number"), hash: text(v, "hash"), parentHash: text(v, "previous_hash"),
		from: instant(v, "timestamp.from"), to: instant(v, "timestamp.to"),
		count: int(integer(v, "count")), gasUsed: integer(v, "gas_used"), bloom: text(v, "logs_bloom"),
	}
	if b.bloom == "" {
		b.lacks = BlockTotals
	}
	r.blockRows[b.number] = b
}

func (r rebuilder) entity(k kind, id, address string) *entity {
	e := r.ensure(k, id)
	e.Address = cmp.Or(address, e.Address)
	r.entities[e.Address] = e
	return e
}

func (r rebuilder) addEntityFrom(v any) {
	for k, key := range map[kind]string{accountKind: "account", contractKind: "contract_id", tokenKind: "token_id"} {
		if text(v, key) == "" || text(v, "created_timestamp") == "" {
			continue
		}
		e := r.entity(k, text(v, key), text(v, "evm_address"))
		e.State = State{
			Deleted: at(v, "deleted") == true, Nonce: integer(v, "nonce") + integer(v, "ethereum_nonce"),
			Balance: integer(v, "balance.balance"), Name: text(v, "name"), Symbol: text(v, "symbol"),
			Decimals: int(integer(v, "decimals")), Supply: integer(v, "total_supply"), Treasury: text(v, "treasury_account_id"),
		}
		e.created, e.initialSupply = instant(v, "created_timestamp"), integer(v, "initial_supply")
		e.modified = instant(v, "modified_timestamp") + instant(v, "balance.timestamp")
	}
}

// txOf returns the transaction of a log or a result.
func (r rebuilder) txOf(v any) *txRow {
	timestamp := instant(v, "timestamp")
	if tx := r.txRows[timestamp]; tx != nil {
		return tx
	}
	tx := &txRow{consensus: timestamp.String(), block: r.blockRows[integer(v, "block_number")]}
	tx.Timestamp, tx.Index, tx.Synthetic = timestamp, int(integer(v, "transaction_index")), true
	tx.Hash = text(v, "transaction_hash") + text(v, "hash")
	if at(v, "block_number") == nil {
		tx.Lacks |= BlockFields
	}
	if at(v, "transaction_index") == nil {
		tx.Lacks |= TransactionIndex
	}
	r.txRows[timestamp] = tx
	return tx
}

func (r rebuilder) addLogFrom(v any) {
	p := position{instant(v, "timestamp"), integer(v, "index")}
	if r.seen[p] || p.timestamp == 0 { // the logs inside a result have no timestamp
		return
	}
	r.seen[p] = true
	l := &logRow{position: p, tx: r.txOf(v), bloom: text(v, "bloom"), Log: Log{Address: text(v, "address"), Data: text(v, "data")}}
	l.emitter = r.entity(contractKind, text(v, "contract_id"), l.Address)
	for _, topic := range items(v, "topics") {
		s, _ := topic.(string)
		l.Topics = append(l.Topics, s)
	}
	l.tx.rootContract, l.tx.logs = text(v, "root_contract_id"), append(l.tx.logs, l)
}

func (r rebuilder) addResultFrom(v any) {
	tx := r.txOf(v)
	tx.sender, tx.receiver = r.ensure(accountKind, text(v, "from")), r.ensure(contractKind, text(v, "contract_id"))
	tx.Value = new(big.Int)
	if at(v, "gas_used") == nil {
		tx.Lacks |= Outcome
	}
	tx.Synthetic, tx.Native, tx.Child = false, true, tx.sender.kind == contractKind
	tx.Result, tx.Input, tx.Bloom = text(v, "result"), text(v, "function_parameters"), text(v, "bloom")
	tx.GasUsed, tx.GasLimit = integer(v, "gas_used"), integer(v, "gas_limit")
}
