package simnet

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"
)

// leftOut says why a recorded request is not replayed, or returns "".
func leftOut(url string) string {
	if strings.Contains(url, "/network/fees") {
		return "the recorded server had no fee schedule, and the simulator always has one"
	}
	return ""
}

// comparableJSON encodes an answer without the values that the simulator makes
// up: a block's file name and size, a transaction's fees, and the gas that a
// result consumed, which these rows were not given.
func comparableJSON(body any) string {
	for _, record := range slices.Concat([]any{body}, items(body, "blocks"), items(body, "transactions"), items(body, "results")) {
		o, _ := record.(object)
		delete(o, "gas_consumed")
		for marker, keys := range map[string][]string{
			"previous_hash":  {"name", "size"},
			"transaction_id": {"charged_tx_fee", "max_fee", "transfers"},
		} {
			for _, key := range keys {
				if o[marker] != nil && o[key] != nil {
					o[key] = "made up"
				}
			}
		}
	}
	return string(encode(body))
}

func TestAnswersAsTheRealServerDid(t *testing.T) {
	t.Run("EVM", func(t *testing.T) { replayAnswers(t, "answers.json", rebuild) })
	t.Run("native", func(t *testing.T) { replayAnswers(t, "answers-native.json", rebuildNative) })
}

func replayAnswers(t *testing.T, file string, build func(bodies []any) *Node) {
	answers, _ := readFixture(t, file).([]any)
	if len(answers) == 0 {
		t.Fatal("no recorded answers")
	}
	var bodies []any
	for _, a := range answers {
		bodies = append(bodies, decode(t, []byte(text(a, "body"))))
	}
	node, topics := build(bodies), rebuildNative(bodies)

	for i, want := range answers {
		t.Run(fmt.Sprint(i), func(t *testing.T) {
			url := text(want, "url")
			if why := leftOut(url); why != "" {
				t.Skipf("%s: %s", url, why)
			}
			node := node
			if strings.Contains(url, "/topics/") {
				node = topics
			}
			node.BindTimestampRange(at(want, "bindTimestampRange") == true)
			got := get(t, node, url)
			t.Log(url)
			equal(t, "status", int64(got.status), integer(want, "status"))
			equal(t, "Cache-Control", got.header.Get("Cache-Control"), text(want, "cacheControl"))
			equal(t, "body", comparableJSON(decode(t, got.body)), comparableJSON(bodies[i]))
		})
	}
}

// The upstream specs fill most columns with defaults of their own, so these
// tests compare which rows come, in what order, the next link and any error.
// The specs of accounts and results are left out for the same reason.
func TestPagesAsTheUpstreamSpecsDo(t *testing.T) {
	for _, name := range []string{
		"blocks-no-params", "blocks-number-gt-gte", "contract-logs-not-found", "contract-logs-order-asc",
		"logs-invalid-params", "logs-pagination-index-timestamp-range", "logs-pagination-multi-params", "logs-repeated-topics",
	} {
		t.Run(name, func(t *testing.T) {
			spec := readFixture(t, "specs/"+name+".json")
			node := rebuild([]any{rowsOfSetup(at(spec, "setup"))})
			cases := items(spec, "tests")
			if cases == nil {
				cases = []any{spec}
			}
			for _, c := range cases {
				urls := items(c, "urls")
				if urls == nil {
					urls = []any{at(c, "url")}
				}
				for _, url := range urls {
					got := get(t, node, fmt.Sprint(url))
					equal(t, fmt.Sprint("status of ", url), int64(got.status), integer(c, "responseStatus"))
					equal(t, fmt.Sprint(url), outline(decode(t, got.body)), outline(at(c, "responseJson")))
				}
			}
		})
	}
}

// rowsOfSetup turns a spec's database rows into the shape of an answer.
func rowsOfSetup(setup any) object {
	timestamp := func(row any, column string) string { return Timestamp(integer(row, column)).String() }
	var blocks, logs []any
	for _, row := range items(setup, "recordFiles") {
		blocks = append(blocks, object{
			"number": at(row, "index"), "hash": pad(text(row, "hash"), hederaHashSize),
			"timestamp": object{"from": timestamp(row, "consensus_start"), "to": timestamp(row, "consensus_end")},
		})
	}
	addresses := map[string]any{}
	for _, row := range items(setup, "contracts") {
		if address := text(row, "evm_address"); address != "" {
			addresses[text(row, "num")] = pad(address, addressSize)
		}
	}
	for _, row := range items(setup, "contractlogs") {
		var topics []any
		for _, b := range items(row, "topic0") { // one byte
			topics = append(topics, Word(integer(object{"b": b}, "b")))
		}
		logs = append(logs, object{
			"timestamp": timestamp(row, "consensus_timestamp"), "index": at(row, "index"), "topics": topics,
			"contract_id": "0.0." + text(row, "contract_id"), "address": addresses[text(row, "contract_id")],
		})
	}
	return object{"blocks": blocks, "logs": logs}
}

func outline(body any) string {
	parts := []any{at(body, "_status"), at(body, "links.next")}
	for _, row := range slices.Concat(items(body, "logs"), items(body, "blocks")) {
		parts = append(parts, at(row, "timestamp"), at(row, "index"), at(row, "number"), at(row, "contract_id"))
	}
	return string(encode(parts))
}

func TestBloomsEqualTheRecordedOnes(t *testing.T) {
	result := readFixture(t, "recorded/result-logs-excerpt.json")
	var logs []Log
	for _, l := range items(result, "logs") {
		log := Log{Address: text(l, "address"), Data: text(l, "data")}
		for _, topic := range items(l, "topics") {
			log.Topics = append(log.Topics, fmt.Sprint(topic))
		}
		logs = append(logs, log)
	}
	node := New()
	block := node.MineLogs(logs...)
	got := getJSON(t, node, "/contracts/results/"+block.Txs[0].Hash)
	equal(t, "logs", string(encode(at(got, "logs"))), string(encode(at(result, "logs"))))
	equal(t, "the result's bloom", text(got, "bloom"), text(result, "bloom"))
	equal(t, "the block's bloom", block.Bloom, text(result, "bloom"))
}

func TestRecordsHaveTheRecordedFields(t *testing.T) {
	node := New()
	market := NewMarket(node)
	account, token := market.Accounts()[0].ID, market.Tokens()[2].ID
	for file, path := range map[string]string{
		"block-13890397":          "/blocks/0",
		"account-0.0.1421":        "/accounts/" + account,
		"account-tokens-0.0.5176": "/accounts/" + account + "/tokens",
		"token-usdc":              "/tokens/" + token,
	} {
		fields := func(v any) string {
			if rows := items(v, "tokens"); rows != nil {
				v = rows[0]
			}
			o, _ := v.(object)
			return fmt.Sprint(slices.Sorted(maps.Keys(o)))
		}
		equal(t, path, fields(getJSON(t, node, path)), fields(readFixture(t, "recorded/"+file+".json")))
	}
}

func equal[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s:\n got %.3000s\nwant %.3000s", what, fmt.Sprint(got), fmt.Sprint(want))
	}
}
