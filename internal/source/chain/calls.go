package chain

import (
	"cmp"
	"context"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// Hedera's names for the transactions that reach the EVM.
const (
	contractCall        = "CONTRACTCALL"
	contractCreate      = "CONTRACTCREATEINSTANCE"
	ethereumTransaction = "ETHEREUMTRANSACTION"
)

// calls says what kind of transaction is behind the results in a span that are not signed.
// The results do not say, and a scheduled call looks just like a child. The zero value knows nothing.
type calls struct {
	span mirror.Span
	list []mirror.Transaction // every one that reached the EVM
}

func callQuery() mirror.TransactionQuery {
	return mirror.TransactionQuery{Types: []string{contractCall, contractCreate, ethereumTransaction}}
}

// at returns the transaction of a time if that is a call, and whether it knows of that time.
func (c *calls) at(t mirror.Timestamp) (call mirror.Transaction, isCall, known bool) {
	i, isCall := slices.BinarySearchFunc(c.list, t, func(call mirror.Transaction, t mirror.Timestamp) int { return cmp.Compare(call.Timestamp, t) })
	if isCall {
		call = c.list[i]
	}
	return call, isCall, c.span.After.Time < t && t <= c.span.Through
}

// unsignedSpan returns the stretch of the results that need their calls, if any does.
func unsignedSpan(results []mirror.Result) (span mirror.Span, found bool) {
	for i := range results {
		if r := &results[i]; !r.Signed() && !isNative(*r) {
			if !found {
				span.After = event.End(r.Timestamp - 1)
			}
			span.Through, found = r.Timestamp, true
		}
	}
	return span, found
}

// callsAmong looks up those of some results, if they can be had.
func (c *Chain) callsAmong(ctx context.Context, results []mirror.Result) (calls, error) {
	span, found := unsignedSpan(results)
	if !found {
		return calls{}, nil
	}
	list, known, err := c.transactionsIn(ctx, callQuery(), span)
	if !known {
		return calls{}, err
	}
	return calls{span, list}, nil
}

// callCursor reads the calls of block after block. It keeps the rest of each page for the
// next, and skips to where they are needed.
type callCursor struct {
	rows    []mirror.Transaction
	reached Position
}

// among returns the calls of some results, and reads no further than a time.
func (cur *callCursor) among(ctx context.Context, client *mirror.Client, results []mirror.Result, through mirror.Timestamp) (calls, error) {
	span, found := unsignedSpan(results)
	if !found {
		return calls{}, nil
	}
	takeThrough(&cur.rows, span.After)
	cur.reached = event.Later(cur.reached, span.After)
	for last := (Position{Time: span.Through, Index: mirror.ResultIndex}); cur.reached.Before(last); {
		page, err := client.Transactions(mirror.Early(ctx), callQuery(), mirror.Span{After: cur.reached, Through: through})
		if err != nil || !cur.reached.Before(page.Reached) {
			return calls{}, cmp.Or(err, errLagging)
		}
		cur.rows, cur.reached = append(cur.rows, page.Rows...), page.Reached
	}
	rows := cur.rows
	return calls{span, slices.Clone(takeThrough(&rows, event.End(span.Through)))}, nil
}
