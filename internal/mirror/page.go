package mirror

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"time"

	"subrelay/internal/rest"
)

const (
	// PageSize is the most rows that the mirror node gives at once.
	PageSize = 100

	// maxSpan is the widest range of one query. Topic queries allow 7 days,
	// and maxJitter must fit in too.
	maxSpan   = 7*24*time.Hour - time.Second
	maxJitter = time.Millisecond
)

// Position is a place in the chain's order.
type Position struct {
	Time  Timestamp
	Index int32 // a log's index; negative for what precedes the logs of its time
}

// End returns the position after everything that happened at t.
func End(t Timestamp) Position { return Position{t, math.MaxInt32} }

// Compare orders positions as [cmp.Compare] does.
func (p Position) Compare(q Position) int {
	return cmp.Or(cmp.Compare(p.Time, q.Time), cmp.Compare(p.Index, q.Index))
}

// Before reports whether p precedes q.
func (p Position) Before(q Position) bool { return p.Compare(q) < 0 }

// Later returns the later of p and q.
func Later(p, q Position) Position {
	if p.Before(q) {
		return q
	}
	return p
}

// Span is the stretch of the chain after one position and through a time.
type Span struct {
	After   Position
	Through Timestamp
}

// Page is the first rows of a [Span], in order.
type Page[T any] struct {
	Rows []T

	// Reached is where the next page starts: the last row, or further if
	// the mirror node had settled beyond it.
	Reached Position

	// More is set if the next page is worth asking for at once.
	More bool

	// Settled is the time through which the mirror node had settled.
	Settled Timestamp
}

type row interface{ Position() Position }

// listing is the answer of a list route.
type listing[T row] interface {
	answer
	rows() []T
	more() bool
}

type links struct {
	Links struct{ Next string } `json:"links"`
}

func (l links) more() bool { return l.Links.Next != "" }

// list gets the first page of span. The request holds the lower bound already.
func list[T row, L listing[T]](ctx context.Context, c *Client, req request, span Span) (Page[T], error) {
	page := Page[T]{Reached: span.After}
	through := min(span.Through, span.After.Time.Add(maxSpan))
	if !span.After.Before(End(through)) {
		return page, nil
	}
	// The jitter makes the URL new to any cache. Rows that it lets in are dropped below.
	req.query.Add("timestamp", "lte:"+through.Add(1+rand.N(maxJitter)).String())
	req.query.Set("order", "asc")

	var got L
	var err error
	for limit := PageSize; limit > 0; limit /= 10 {
		req.query.Set("limit", strconv.Itoa(limit))
		if got, page.Settled, err = get[L](ctx, c, req); !errors.Is(err, rest.ErrTooLarge) {
			break
		}
	}
	if err != nil {
		return page, err
	}

	exhausted := !got.more() || len(got.rows()) == 0
	slices.SortStableFunc(got.rows(), func(a, b T) int { return a.Position().Compare(b.Position()) })
	page.Rows = got.rows()[:0]
	for _, r := range got.rows() {
		if at := r.Position(); at.Time > through {
			exhausted = true
		} else if page.Reached.Before(at) {
			page.Rows, page.Reached = append(page.Rows, r), at
		}
	}
	page.More = !exhausted && len(page.Rows) > 0
	if exhausted {
		page.Reached = Later(page.Reached, End(min(through, page.Settled)))
		page.More = span.After.Before(page.Reached) && through < span.Through
	}
	return page, nil
}

// since returns the query for the rows after p, where each time has at most one
// row, and its index is the one given.
func since(p Position, index int32) url.Values {
	if p.Index < index {
		return url.Values{"timestamp": {"gte:" + p.Time.String()}}
	}
	return url.Values{"timestamp": {"gt:" + p.Time.String()}}
}
