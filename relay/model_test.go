package relay_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"pgregory.net/rapid"

	"subrelay/internal/source/simnet"
)

// interest is the model of one subscription type. It shares no code with the relay.
type interest interface {
	// request returns the params of eth_subscribe.
	request() (name string, params any)

	// brings returns the events that a block is due to bring.
	brings(shownBlock) []expected

	// describe puts an event in the form that brings uses.
	describe(event []byte) string

	// broad reports whether the mirror node is sure to have no query for it.
	broad() bool
}

// expected is an event that the model has for a subscriber.
type expected struct {
	text string // as describe gives it; its first three words tell it from any other

	// hiddenUntil is when its shard stops lagging. Unless that is set, it may not come late.
	hiddenUntil time.Time

	// gasMayLack is set on a receipt whose block has a result, at it or before
	// it, that is hidden for a while. If it does lack that gas, it must say so.
	gasMayLack bool
}

// lagEnd returns when a contract's rows in the block show, if they lag.
func (b shownBlock) lagEnd(address string) time.Time {
	for n, end := range b.lagEnds {
		if !end.IsZero() && address == simnet.Address(n) {
			return end
		}
	}
	return time.Time{}
}

// anyInterest draws from every type.
func anyInterest(t *rapid.T) interest {
	return evenly[interest](t,
		logFilter{}, logFilters().Draw(t, "filter"), from(1), logFilter{Addresses: []string{simnet.Address(1), simnet.Address(2)}},
		heads{}, heads{IncludeTransactions: true}, receipts{}, receipts{To: simnet.Address(0)})
}

// The chain has few contracts and topics, so that filters match often.
const contracts, topicValues = 3, 3

// newNode returns a node on which contract n is at simnet.Address(n).
func newNode() *simnet.Node { return newNodeAt(time.Now()) }

func newNodeAt(began time.Time) *simnet.Node {
	node := simnet.NewAt(began)
	for n := range contracts {
		node.AddContract(simnet.Address(n))
	}
	return node
}

// logFilter is a logs subscription.
type logFilter struct {
	Addresses []string   `json:"address,omitempty"`
	Topics    [][]string `json:"topics,omitempty"`
}

func topics() *rapid.Generator[string] {
	return rapid.Map(rapid.Int64Range(1, topicValues), func(n int64) string { return simnet.Word(n % topicValues) })
}

func logFilters() *rapid.Generator[logFilter] {
	var addresses []string
	node := newNode()
	for n := range contracts {
		contract, _ := node.Lookup(simnet.Address(n))
		addresses = append(addresses, contract.Address, contract.LongZero)
	}
	return rapid.Custom(func(t *rapid.T) logFilter {
		return logFilter{
			Addresses: rapid.SliceOfN(rapid.SampledFrom(addresses), 0, 3).Draw(t, "addresses"),
			Topics:    rapid.SliceOfN(rapid.SliceOfN(topics(), 0, 3), 0, 4).Draw(t, "topics"),
		}
	})
}

func transactions() *rapid.Generator[simnet.Tx] {
	logs := rapid.Custom(func(t *rapid.T) simnet.Log {
		return simnet.Log{
			Address: simnet.Address(rapid.IntRange(0, contracts-1).Draw(t, "contract")),
			Topics:  rapid.SliceOfN(topics(), 0, 4).Draw(t, "topics"),
			Data:    simnet.Word(rapid.Int64Range(0, 255).Draw(t, "data")),
		}
	})
	return rapid.Map(rapid.SliceOfN(logs, 0, 6), func(logs []simnet.Log) simnet.Tx { return simnet.Tx{Logs: logs} })
}

func (f logFilter) request() (string, any) { return "logs", f }

func (f logFilter) broad() bool { return len(f.Addresses) == 0 && len(slices.Concat(f.Topics...)) == 0 }

func (f logFilter) matches(log simnet.MinedLog) bool {
	var number int
	_, _ = fmt.Sscanf(log.ContractID, "0.0.%d", &number)
	if len(f.Addresses) > 0 && !slices.Contains(f.Addresses, log.Address) && !slices.Contains(f.Addresses, fmt.Sprintf("0x%040x", number)) {
		return false
	}
	for i, values := range f.Topics {
		if i >= len(log.Topics) || len(values) > 0 && !slices.Contains(values, log.Topics[i]) {
			return false
		}
	}
	return true
}

func (f logFilter) brings(block shownBlock) (events []expected) {
	for _, l := range block.Logs {
		if f.matches(l) {
			text := fmt.Sprintf("%#x %#x %#x %s %s %s %s %s",
				l.BlockNumber, l.TxIndex, l.Index, l.BlockHash, l.TxHash, l.Address, l.Data, l.Topics)
			events = append(events, expected{text: text, hiddenUntil: block.lagEnd(l.Address)})
		}
	}
	return events
}

// expect describes the logs of a block in which nothing lags.
func (f logFilter) expect(block simnet.Block) (texts []string) {
	for _, e := range f.brings(shownBlock{Block: block}) {
		texts = append(texts, e.text)
	}
	return texts
}

func (logFilter) describe(event []byte) string {
	return fields(event, "blockNumber", "transactionIndex", "logIndex", "blockHash", "transactionHash", "address", "data", "topics")
}

// heads is a newHeads subscription.
type heads struct {
	IncludeTransactions bool `json:"includeTransactions,omitempty"`
}

func (h heads) request() (string, any) { return "newHeads", h }

func (heads) broad() bool { return false }

func (heads) brings(block shownBlock) []expected {
	return []expected{{text: fmt.Sprintf("%#x %s %s", block.Number, block.Hash, block.ParentHash)}}
}

func (heads) describe(event []byte) string { return fields(event, "number", "hash", "parentHash") }

// receipts is a transactionReceipts subscription.
type receipts struct {
	To string `json:"to,omitempty"`
}

func (r receipts) request() (string, any) { return "transactionReceipts", r }

func (receipts) broad() bool { return false }

func (r receipts) brings(block shownBlock) (events []expected) {
	var gas int64
	gasMayLack := false
	for _, tx := range block.Txs {
		hiddenUntil := block.lagEnd(tx.To)
		gasMayLack = gasMayLack || hiddenUntil.After(time.Unix(0, int64(block.From)).Add(min(resultWait, settleWindow)-interval))
		if gas += tx.GasUsed; r.To == "" || r.To == tx.To {
			events = append(events, expected{fmt.Sprintf("%#x %#x %s %#x", block.Number, tx.Index, tx.Hash, gas), hiddenUntil, gasMayLack})
		}
	}
	return events
}

func (receipts) describe(event []byte) string {
	return fields(event, "blockNumber", "transactionIndex", "transactionHash", "cumulativeGasUsed")
}

// fields returns some of an event's values, with spaces between them.
func fields(event []byte, names ...string) string {
	var all map[string]any
	if err := json.Unmarshal(event, &all); err != nil {
		return err.Error()
	}
	values := make([]string, len(names))
	for i, name := range names {
		values[i] = fmt.Sprint(all[name])
	}
	return strings.Join(values, " ")
}
