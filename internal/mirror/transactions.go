package mirror

import (
	"context"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
)

// Transaction is a row of the transactions route, which lists those of every kind.
type Transaction struct {
	Timestamp Timestamp `json:"consensus_timestamp"`
	Name      string    `json:"name"`  // its type, such as CONTRACTCALL
	Nonce     uint64    `json:"nonce"` // above 0 for a child, or one that was scheduled
	Scheduled bool      `json:"scheduled"`
}

// Position returns the transaction's place in the chain, which is its result's.
func (t Transaction) Position() Position { return Position{t.Timestamp, ResultIndex} }

type transactionList struct {
	Transactions []Transaction `json:"transactions"`
	links
}

func (l transactionList) rows() []Transaction { return l.Transactions }
func (l transactionList) valid() bool {
	return l.Transactions != nil && !slices.ContainsFunc(l.Transactions, func(t Transaction) bool { return t.Timestamp == 0 })
}

// TransactionQuery selects transactions. The zero value selects all.
type TransactionQuery struct {
	Types  []string // any of these names
	Failed bool     // only those that failed
}

// Transactions returns the first page of the transactions in span that q selects.
func (c *Client) Transactions(ctx context.Context, q TransactionQuery, span Span) (Page[Transaction], error) {
	query := since(span.After, ResultIndex)
	for _, name := range q.Types {
		query.Add("transactiontype", name)
	}
	if q.Failed {
		query.Set("result", "fail")
	}
	return list[Transaction, transactionList](ctx, c, listRequest("transactions", query), span)
}

// LastTransaction returns the time of the newest transaction at or before
// through, or 0 if there is none.
func (c *Client) LastTransaction(ctx context.Context, through Timestamp) (Timestamp, error) {
	// The jitter makes the URL new to any cache. Should it let a later
	// transaction in, the exact bound is asked for, with a new limit instead.
	bound, limit := through.Add(1+rand.N(maxJitter)), 1
	for {
		query := url.Values{"timestamp": {"lte:" + bound.String()}, "order": {"desc"}, "limit": {strconv.Itoa(limit)}}
		got, _, err := get[transactionList](ctx, c, listRequest("transactions", query))
		if err != nil || len(got.Transactions) == 0 {
			return 0, err
		}
		for _, t := range got.Transactions {
			if t.Timestamp <= through {
				return t.Timestamp, nil
			}
		}
		if bound == through {
			return 0, nil
		}
		bound, limit = through, 2+rand.N(20)
	}
}
