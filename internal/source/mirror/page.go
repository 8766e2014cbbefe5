package mirror

import (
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

// widest returns as much of the start of a span as any query may cover.
func widest(s Span) Span {
	return Span{After: s.After, Through: min(s.Through, s.After.Time.Add(maxSpan))}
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

	size  int      // of its answer, in bytes
	full  bool     // its answer had all the rows that one can, and more follow
	first Position // of its answer's first row
}

// Size is about the most memory that its rows take.
func (p *Page[T]) Size() int { return p.size }

func (p *Page[T]) isFull() bool { return p.full && p.More }

func (p *Page[T]) extent() extent { return extent{p.first, p.Reached, len(p.Rows), p.size, p.isFull()} }

// since returns the query for the rows after p, where each time has at most one
// row, and its index is the one given.
func since(p Position, index int32) url.Values {
	if p.Index < index {
		return url.Values{"timestamp": {"gte:" + p.Time.String()}}
	}
	return url.Values{"timestamp": {"gt:" + p.Time.String()}}
}
