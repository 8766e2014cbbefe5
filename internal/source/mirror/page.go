package mirror

import (
	"cmp"
	"math"
	"net/url"
	"time"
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

// Earlier returns the earlier of p and q.
func Earlier(p, q Position) Position {
	if q.Before(p) {
		return q
	}
	return p
}

// Span is the stretch of the chain after one position and through a time.
type Span struct {
	After   Position
	Through Timestamp
}

// window returns as much of the start of s as any query may cover.
func (s Span) window() Span { return Span{s.After, min(s.Through, s.After.Time.Add(maxSpan))} }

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

// since returns the query for the rows after p, where each time has at most one
// row, and its index is the one given.
func since(p Position, index int32) url.Values {
	if p.Index < index {
		return url.Values{"timestamp": {"gte:" + p.Time.String()}}
	}
	return url.Values{"timestamp": {"gt:" + p.Time.String()}}
}
