package mirror

import (
	"context"
	"math/rand/v2"
	"net/url"
	"strconv"
)

const transactionsRoute = "transactions"

// Transaction is a row of the transactions route, which lists those of every kind.
type Transaction struct {
	Timestamp Timestamp `json:"consensus_timestamp"`
	Name      string    `json:"name"`  // its type, such as CONTRACTCALL
	Nonce     uint64    `json:"nonce"` // above 0 for a child, or one that was scheduled
	Scheduled bool      `json:"scheduled"`
}

// Position returns the transaction's place in the chain, which is its result's.
func (t Transaction) Position() Position { return Position{Time: t.Timestamp, Index: ResultIndex} }

// transactionRow is a transaction as it is decoded.
type transactionRow struct {
	Transaction
	flaws
	ID string `json:"transaction_id"`
}

func (r *transactionRow) id() rowID   { return identify(r.Timestamp, r.ID, r.Nonce, r.Scheduled) }
func (r *transactionRow) blank() bool { return r.Timestamp == 0 && r.Name == "" }

func (r *transactionRow) check() {
	r.checkName("name", &r.Name)
	r.require("name", r.Name != "")
}

func (r *transactionRow) place() place {
	return place{Position: r.Position(), row: r, timeField: "consensus_timestamp"}
}

func (r *transactionRow) at(p Position) Transaction {
	t := r.Transaction
	t.Timestamp = p.Time
	return t
}

type transactionList struct {
	Transactions []transactionRow `json:"transactions"`
	links
}

func (l *transactionList) valid() bool                   { return l.Transactions != nil }
func (l *transactionList) size() int                     { return len(l.Transactions) }
func (l *transactionList) row(i int) listed[Transaction] { return &l.Transactions[i] }

func (l *transactionList) inspect(*Client, request) {
	for i := range l.Transactions {
		l.Transactions[i].check()
	}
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
	return list[Transaction, transactionList](ctx, c, listRequest(transactionsRoute, query), span)
}

// LastTransaction returns the time of the newest transaction at or before
// through, or 0 if there is none. It passes over one whose time is unreadable.
func (c *Client) LastTransaction(ctx context.Context, through Timestamp) (Timestamp, error) {
	// The jitter makes the URL new to any cache. Should it let a later
	// transaction in, the exact bound is asked for, with a random limit instead.
	bound, limit := through.Add(1+rand.N(maxJitter)), 1
	for {
		query := url.Values{"timestamp": {"lte:" + bound.String()}, "order": {"desc"}, "limit": {strconv.Itoa(limit)}}
		got, _, err := get[transactionList](ctx, c, listRequest(transactionsRoute, query))
		if err != nil || len(got.Transactions) == 0 {
			return 0, err
		}
		for i := range got.Transactions {
			t := &got.Transactions[i]
			t.require("consensus_timestamp", t.Timestamp != 0 && t.Timestamp <= bound)
			c.report(transactionsRoute, t)
			if t.Timestamp != 0 && t.Timestamp <= through {
				return t.Timestamp, nil
			}
		}
		if bound == through {
			return 0, nil
		}
		bound, limit = through, 2+rand.N(20)
	}
}
