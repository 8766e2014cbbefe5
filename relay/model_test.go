package relay_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"pgregory.net/rapid"

	"subrelay/internal/simnet"
)

// interest is the model of one subscription type. It shares no code with the relay.
type interest interface {
	// request returns the params of eth_subscribe.
	request() (name string, params any)

	// expect describes the results that a block is due to bring.
	expect(simnet.Block) []string

	// describe puts a result in the form that expect uses.
	describe(result []byte) string

	// broad reports whether the mirror node is sure to have no query for it.
	broad() bool
}

func interests() *rapid.Generator[interest] {
	return rapid.Map(logFilters(), func(f logFilter) interest { return f })
}

// The chain has few contracts and topics, so that filters match often.
const contracts, topicValues = 3, 3

// newNode returns a node on which contract n is at simnet.Address(n).
func newNode() *simnet.Node {
	node := simnet.New()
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

func (f logFilter) expect(block simnet.Block) (results []string) {
	for _, l := range block.Logs {
		if f.matches(l) {
			results = append(results, fmt.Sprintf("%#x %#x %#x %s %s %s %s %s",
				l.BlockNumber, l.TxIndex, l.Index, l.BlockHash, l.TxHash, l.Address, l.Data, strings.Join(l.Topics, ",")))
		}
	}
	return results
}

func (logFilter) describe(result []byte) string {
	var l struct {
		BlockNumber, TransactionIndex, LogIndex, BlockHash, TransactionHash, Address, Data string
		Topics                                                                             []string
	}
	if err := json.Unmarshal(result, &l); err != nil {
		return err.Error()
	}
	return strings.Join([]string{
		l.BlockNumber, l.TransactionIndex, l.LogIndex, l.BlockHash, l.TransactionHash, l.Address, l.Data, strings.Join(l.Topics, ","),
	}, " ")
}
