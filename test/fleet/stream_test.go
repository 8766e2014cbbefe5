package fleet

import (
	"encoding/json"
	"fmt"
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// rareTopics is how many topics take turns, so that relays have filters of their own.
const rareTopics = 3

func rareTopic(n int) string { return simnet.Word(int64(n + 1)) }

// view is a subscription, and what it should make of a block. Both sides are
// put as text, which is then compared.
type view struct {
	params []any
	want   func(simnet.Block) []string
	got    func(result json.RawMessage) string
}

// stream is one client's subscription.
type stream struct {
	view
	relay  *harness.Relay
	client *harness.Client
	sub    *harness.Subscription

	head     uint64 // the chain's, when it was granted
	received []string
}

// attend gives a relay a client for each kind of subscription. The long-zero
// addresses are not in an event's JSON, and must reach a follower all the same.
func (tr *traffic) attend(relay *harness.Relay) {
	tr.t.Helper()
	token, _ := tr.mirror.Lookup(harness.TokenA)
	sender, _ := tr.mirror.Lookup(harness.Alice)
	own := rareTopic(max(0, slices.Index(tr.relays, relay)))
	for _, v := range []view{
		logsView(object{}, func(simnet.MinedLog) bool { return true }),
		logsView(object{"address": token.LongZero}, func(log simnet.MinedLog) bool { return log.Address == harness.TokenA }),
		logsView(object{"topics": []string{own}}, func(log simnet.MinedLog) bool { return log.Topics[0] == own }),
		headsView(false),
		headsView(true),
		receiptsView(object{"from": sender.LongZero}, func(tx simnet.MinedTx) bool { return tx.From == harness.Alice }),
	} {
		client := relay.Dial(tr.t)
		sub := client.Subscribe(v.params...)
		tr.streams = append(tr.streams, &stream{view: v, relay: relay, client: client, sub: sub, head: tr.mirror.Head().Number})
	}
}

// compare expects an unbroken stretch of the chain, which holds all that
// followed the subscribe and reaches the last of the blocks.
func (s *stream) compare(t testing.TB, blocks []simnet.Block) {
	t.Helper()
	var want []string
	optional := 0
	for _, block := range blocks {
		want = append(want, s.want(block)...)
		if block.Number <= s.head {
			optional = len(want)
		}
	}
	if len(want) == optional {
		return
	}
	at := func(i int) string {
		if i == len(s.received) {
			s.received = append(s.received, s.got(s.sub.Next().Params.Result))
		}
		return s.received[i]
	}
	first := slices.Index(want[:optional], at(0))
	if first < 0 {
		first = optional
	}
	for i, event := range want[first:] {
		if got := at(i); got != event {
			t.Fatalf("%v on %s, notification %d:\n got %s\nwant %s", s.params, s.relay.URL, i+1, got, event)
		}
	}
}

func logsView(filter object, match func(simnet.MinedLog) bool) view {
	return view{
		params: []any{"logs", filter},
		want: func(block simnet.Block) (logs []string) {
			for _, log := range block.Logs {
				if match(log) {
					logs = append(logs, fmt.Sprint(harness.EthereumLog(log)))
				}
			}
			return logs
		},
		got: as[object],
	}
}

type (
	head struct {
		Hash, ParentHash string
		Transactions     []transaction
	}
	transaction struct{ Hash, From string }
	receipt     struct {
		TransactionHash string
		Logs            []object
	}
)

func headsView(full bool) view {
	return view{
		params: []any{"newHeads", object{"includeTransactions": full}},
		want: func(block simnet.Block) []string {
			want := head{Hash: block.Hash, ParentHash: block.ParentHash}
			for _, tx := range block.Txs {
				if full {
					want.Transactions = append(want.Transactions, transaction{tx.Hash, tx.From})
				}
			}
			return []string{fmt.Sprint(want)}
		},
		got: as[head],
	}
}

func receiptsView(filter object, match func(simnet.MinedTx) bool) view {
	return view{
		params: []any{"transactionReceipts", filter},
		want: func(block simnet.Block) []string {
			var receipts []receipt
			for _, tx := range block.Txs {
				if match(tx) {
					receipts = append(receipts, receiptOf(block, tx))
				}
			}
			if receipts == nil {
				return nil
			}
			return []string{fmt.Sprint(receipts)}
		},
		got: as[[]receipt],
	}
}

func receiptOf(block simnet.Block, tx simnet.MinedTx) receipt {
	r := receipt{TransactionHash: tx.Hash}
	for _, log := range block.Logs {
		if log.TxHash == tx.Hash {
			r.Logs = append(r.Logs, harness.EthereumLog(log))
		}
	}
	return r
}

// as prints the part of a result that T holds.
func as[T any](result json.RawMessage) string {
	var value T
	if err := json.Unmarshal(result, &value); err != nil {
		return fmt.Sprintf("%s: %v", result, err)
	}
	return fmt.Sprint(value)
}
