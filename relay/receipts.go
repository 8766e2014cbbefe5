package relay

import (
	"encoding/json"
	"fmt"
	"sort"
	"strings"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match/where"
	"subrelay/internal/source/chain"
)

// maxReceiptHashes is go-ethereum's limit.
const maxReceiptHashes = 200

// receiptFilter selects receipts. An empty list admits any value.
type receiptFilter struct {
	Hashes   []eth.Hash    `json:"transactionHashes,omitempty"`
	From     []eth.Address `json:"from,omitempty"`
	To       []eth.Address `json:"to,omitempty"`
	Statuses []status      `json:"statuses,omitempty"`
}

type status string

const (
	succeeded status = "success"
	failed    status = "failed"
)

func (s status) String() string { return string(s) }

func (s *status) UnmarshalText(text []byte) error {
	if *s = status(strings.ToLower(string(text))); *s != succeeded && *s != failed {
		return fmt.Errorf("want %q or %q, got %.40q", succeeded, failed, text)
	}
	return nil
}

func parseReceipts(raw json.RawMessage, condition *where.Condition) (*request, error) {
	f, err := parseReceiptFilter(raw)
	if err != nil {
		return nil, err
	}
	s := &spec{
		kind:   chain.Receipts,
		hashes: f.Hashes,
		render: func(e *subject) []byte {
			if receipt, ok := e.Value.(*eth.Receipt); ok && f.match(receipt) {
				return e.asIs().meeting(condition)
			}
			return nil
		},
		late: func(result []byte, furthest place) []byte {
			return markLate(result, fmt.Sprintf(`{"blockNumber":"%#x","transactionIndex":"%#x"}`, furthest.block, uint64(eth.ReceiptIndex(furthest.index))))
		},
		pack: byBlock,
	}
	return &request{
		spec:      s,
		key:       keyOf(f),
		selectors: []selector{{f.Hashes, addressValues(f.From...), addressValues(f.To...)}},
		names:     func() []string { return namesOf(f.From, f.To) },
	}, nil
}

func parseReceiptFilter(raw json.RawMessage) (f receiptFilter, err error) {
	// Keys match in any letter case, and Go's client does send "TransactionHashes".
	var params struct{ TransactionHashes, From, To, Statuses json.RawMessage }
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return f, err
	}
	if f.Hashes, err = eth.ParseSet[eth.Hash](params.TransactionHashes, maxReceiptHashes); err != nil {
		return f, fmt.Errorf("transactionHashes: %w", err)
	}
	if f.From, err = eth.ParseSet[eth.Address](params.From, eth.MaxFilterValues); err != nil {
		return f, fmt.Errorf("from: %w", err)
	}
	if f.To, err = eth.ParseSet[eth.Address](params.To, eth.MaxFilterValues); err != nil {
		return f, fmt.Errorf("to: %w", err)
	}
	if f.Statuses, err = eth.ParseSet[status](params.Statuses, eth.MaxFilterValues); err != nil {
		return f, fmt.Errorf("statuses: %w", err)
	}
	return f, nil
}

func (f *receiptFilter) match(r *eth.Receipt) bool {
	outcome := failed
	if r.Status == 1 {
		outcome = succeeded
	}
	return eth.Admits(f.Hashes, r.TransactionHash) && eth.Admits(f.Statuses, outcome) &&
		eth.Admits(f.From, r.From, r.OtherFrom) && eth.Admits(f.To, recipients(r)...)
}

// A receipt's fields in the index are its hash, its sender and its recipient.
func receiptFields(r *eth.Receipt) selector {
	return selector{{r.TransactionHash}, addressValues(r.From, r.OtherFrom), addressValues(recipients(r)...)}
}

func recipients(r *eth.Receipt) []eth.Address {
	if r.To == nil {
		return nil
	}
	return []eth.Address{*r.To, r.OtherTo}
}

// byBlock counts the matches of the first block.
func byBlock(matches []match) int {
	return sort.Search(len(matches), func(i int) bool { return matches[i].block > matches[0].block })
}
