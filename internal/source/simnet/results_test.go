package simnet

import (
	"cmp"
	"fmt"
	"math/big"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
)

// Each recorded case is a block. The test mines the transactions that a user of
// this package would give for it, and asks what the real server was asked.
func TestOddResultsAsTheRealServerGaveThem(t *testing.T) {
	answers, _ := readFixture(t, "answers-results.json").([]any)
	var names []string
	cases := map[string][]any{}
	for _, a := range answers {
		name := text(a, "case")
		if cases[name] = append(cases[name], a); len(cases[name]) == 1 {
			names = append(names, name)
		}
	}
	if len(names) == 0 {
		t.Fatal("no recorded answers")
	}
	for _, name := range names {
		t.Run(name, func(t *testing.T) {
			node, asMined := mineCase(t, cases[name])
			for _, want := range cases[name] {
				url := asMined.Replace(text(want, "url"))
				got := get(t, node, url)
				equal(t, "status of "+url, int64(got.status), integer(want, "status"))
				equal(t, "Cache-Control of "+url, got.header.Get("Cache-Control"), text(want, "cacheControl"))
				equal(t, url, withoutMadeUp(decode(t, got.body)), withoutMadeUp(decode(t, []byte(asMined.Replace(text(want, "body"))))))
			}
		})
	}
}

// withoutMadeUp encodes an answer without what mining cannot be told.
func withoutMadeUp(body any) string {
	for _, row := range slices.Concat([]any{body}, items(body, "results"), items(body, "transactions")) {
		o, _ := row.(object)
		var keys string
		switch {
		case o["previous_hash"] != nil:
			keys = "name size"
		case o["name"] == atomicBatch:
			keys = "transaction_id valid_start_timestamp "
			fallthrough
		case o["transaction_id"] != nil:
			keys += "charged_tx_fee max_fee memo_base64 token_transfers transaction_hash transfers"
		}
		withNulls(o, keys)
	}
	return string(encode(body))
}

// mineCase mines a recorded block. The replacer turns its hashes and timestamps
// into those that mining gave.
func mineCase(t *testing.T, answers []any) (*Node, *strings.Replacer) {
	body := func(part string) any {
		i := slices.IndexFunc(answers, func(a any) bool { return strings.Contains(text(a, "url"), part) })
		if i < 0 {
			return nil
		}
		return decode(t, []byte(text(answers[i], "body")))
	}
	recorded, results, logs := body("/blocks/"), items(body("internal=true"), "results"), items(body("/logs?"), "logs")
	node := NewAt(time.Unix(1, 0))
	if recorded == nil {
		return node, strings.NewReplacer()
	}
	for range integer(recorded, "number") - 1 {
		node.MineAt(time.Unix(1, 0))
	}
	parent := node.Head()
	for _, row := range slices.Concat(results, logs) {
		if id := text(row, "contract_id"); id != "" {
			rebuilder{chain: node.chain}.entity(contractKind, id, text(row, "address"))
		}
	}

	from := instant(recorded, "timestamp.from")
	var txs []Tx
	var pairs []string
	for i, row := range items(body("/transactions?"), "transactions") {
		when := text(row, "consensus_timestamp")
		pairs = append(pairs, when, (from + Timestamp(i)).String())
		others := func(v any) bool { return text(v, "timestamp") != when }
		if name := text(row, "name"); name != atomicBatch && name != accountCreation {
			txs = append(txs, recordedTx(row, slices.DeleteFunc(slices.Clone(results), others), slices.DeleteFunc(slices.Clone(logs), others)))
		}
	}
	block := node.MineAt(time.Unix(0, int64(from)), txs...)
	for _, tx := range node.chain.txs {
		if tx.Child && tx.Create { // mining takes no gas to mean the default
			tx.GasUsed = 0
		}
	}
	pairs = append(pairs, text(recorded, "hash"), block.HederaHash, text(recorded, "previous_hash"), parent.HederaHash)
	return node, strings.NewReplacer(pairs...)
}

// recordedTx makes a Tx of a transaction's row, its result if it has one, and its logs.
func recordedTx(row any, results, logs []any) Tx {
	tx := Tx{ID: text(row, "transaction_id"), Result: text(row, "result"), Scheduled: at(row, "scheduled") == true}
	tx.Payer, _, _ = strings.Cut(tx.ID, "-")
	if at(row, "parent_consensus_timestamp") != nil {
		tx.Child = integer(row, "nonce") > 0
		tx.Batched = !tx.Child
	}
	for _, l := range logs {
		log := Log{Address: text(l, "address"), Data: text(l, "data")}
		for _, topic := range items(l, "topics") {
			log.Topics = append(log.Topics, fmt.Sprint(topic))
		}
		tx.Logs, tx.Hash = append(tx.Logs, log), text(l, "transaction_hash")
	}
	if len(results) == 0 {
		tx.Synthetic = true
		return tx
	}

	r := results[0]
	tx.Hash, tx.From, tx.To, tx.Input = text(r, "hash"), text(r, "from"), text(r, "to"), text(r, "function_parameters")
	tx.GasUsed, tx.GasLimit = integer(r, "gas_used"), integer(r, "gas_limit")
	tx.Value = inWeibars(text(r, "amount"))
	if tx.Refused = at(r, "contract_id") == nil; tx.Refused {
		tx.From = Address(1) // the signer, whom the result does not name
	}
	created := len(items(r, "created_contract_ids")) > 0
	tx.CreatesAccount = created && isEVMAddress(tx.To)
	tx.Create = created && !tx.CreatesAccount || text(row, "name") == "CONTRACTCREATEINSTANCE"
	if tx.Native = at(r, "type") == nil; !tx.Native {
		tx.Signed = recordedSigned(r)
	}
	return tx
}

func recordedSigned(r any) *Signed {
	s := &Signed{
		Type: int(integer(r, "type")), ChainID: ChainID, Nonce: uint64(integer(r, "nonce")),
		GasPrice:     inWeibars(text(r, "gas_price")),
		MaxFeePerGas: inWeibars(text(r, "max_fee_per_gas")), MaxPriorityFeePerGas: inWeibars(text(r, "max_priority_fee_per_gas")),
		V: number(text(r, "v")), R: number(text(r, "r")), S: number(text(r, "s")),
	}
	if parts := regexp.MustCompile(`^0xf85994(.{40})f842a0(.{64})a0(.{64})$`).FindStringSubmatch(text(r, "access_list")); parts != nil {
		s.AccessList = []Access{{parts[1], parts[2:]}}
	}
	return s
}

func number(s string) *big.Int {
	n, _ := new(big.Int).SetString(s, 0)
	return cmp.Or(n, new(big.Int))
}

// inWeibars gives a value of which the server would keep these tinybars.
func inWeibars(tinybars string) *big.Int {
	n := number(tinybars)
	return n.Add(n.Mul(n, big.NewInt(weibarsPerTinybar)), big.NewInt(7))
}
