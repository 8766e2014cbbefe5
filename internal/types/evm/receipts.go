package evm

import (
	"encoding/json"
	"fmt"
	"strings"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/types"
)

// maxReceiptHashes is go-ethereum's limit.
const maxReceiptHashes = 200

// Receipts is the type transactionReceipts.
type Receipts struct{ Chain *chain.Chain }

// Name implements [feed.Type].
func (Receipts) Name() string { return "transactionReceipts" }

// Kinds implements [feed.Type].
func (t Receipts) Kinds() []*stream.Kind {
	return []*stream.Kind{stream.NewKind[eth.Receipt](receiptSource{t.Chain})}
}

// Numbering implements [feed.Type].
func (Receipts) Numbering() feed.Numbering {
	return feed.Numbering{Field: "transactionIndex", Order: eth.ReceiptOrder, Number: eth.ReceiptIndex}
}

// Parse implements [feed.Type].
func (Receipts) Parse(raw json.RawMessage) (feed.Filter, error) {
	f, err := parseReceiptFilter(raw)
	return &f, err
}

type receiptSource struct{ chain *chain.Chain }

func (receiptSource) ID() stream.Set              { return receiptKind }
func (s receiptSource) Read() event.Reader        { return s.chain.Receipts() }
func (receiptSource) Order(r *eth.Receipt) int64  { return eth.ReceiptOrder(r.TransactionIndex) }
func (receiptSource) Unsent(r *eth.Receipt) []any { return []any{&r.OtherFrom, &r.OtherTo} }

// Keys returns a receipt's hash, its sender and its recipient.
func (receiptSource) Keys(r *eth.Receipt) match.Keys {
	return match.Keys{{r.TransactionHash}, match.Addresses(r.From, r.OtherFrom), match.Addresses(recipients(r)...)}
}

func (s receiptSource) Traits() stream.Traits {
	reread := func(mirror.LogQuery) event.Rereader { return s.chain.RereadReceipts }
	return stream.Traits{Model: chain.Model, WholeBlocks: true, Reread: reread}
}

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
	return eth.AdmitsSorted(f.Hashes, r.TransactionHash) && eth.Admits(f.Statuses, outcome) &&
		eth.AdmitsSorted(f.From, r.From, r.OtherFrom) && eth.AdmitsSorted(f.To, recipients(r)...)
}

func (f *receiptFilter) Key() string     { return types.KeyOf(f) }
func (*receiptFilter) Kinds() stream.Set { return receiptKind }

func (f *receiptFilter) Keys() match.Keys {
	return match.Keys{f.Hashes, match.Addresses(f.From...), match.Addresses(f.To...)}
}

func (f *receiptFilter) Form(c *match.Candidate) *match.Form {
	if receipt, ok := c.Value.(*eth.Receipt); ok && f.match(receipt) {
		return c.AsIs()
	}
	return nil
}

func (f *receiptFilter) Options() feed.Options {
	return feed.Options{
		Size:   eth.SizeOf(f.Hashes) + eth.SizeOf(f.From, f.To),
		Hashes: f.Hashes, Pack: feed.ByBlock(), Names: func() []string { return namesOf(f.From, f.To) },
	}
}

func recipients(r *eth.Receipt) []eth.Address {
	if r.To == nil {
		return nil
	}
	return []eth.Address{*r.To, r.OtherTo}
}
