package mirror

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"time"

	"subrelay/internal/event"
)

// farOutside is how far beyond the range asked for a row's time is taken to be
// unreadable. A row that is nearer belongs to another page.
const farOutside = time.Minute

// place is what a row of a list says of its position.
//
// What it lacks is guessed from its neighbours. A guess errs on the late side,
// so that the mirror node does not give the row again to a query that goes on
// from there.
type place struct {
	Position // its Time is 0 if that is unreadable

	row       flawed
	number    int // in the answer
	timeField string

	noIndex     bool
	transaction Hex // of a row that shares its time with the others of its transaction
	block       *uint64

	timeGuessed, indexGuessed bool
}

func (p place) guessed() bool  { return p.timeGuessed || p.indexGuessed }
func (p place) complete() bool { return p.Time != 0 && !p.noIndex }

func (p place) sameTransaction(q place) bool {
	return len(p.transaction) > 0 && bytes.Equal(p.transaction, q.transaction)
}

func (p place) sameBlock(q place) bool {
	return p.block != nil && q.block != nil && *p.block == *q.block
}

// markGuesses finds the places that will have to be guessed.
func markGuesses(places []place, span Span) {
	isFar := func(p place) bool {
		return p.Time != 0 && (p.Time < span.After.Time.Add(-farOutside) || p.Time.Sub(span.Through) > farOutside)
	}
	// Several such times in good order are no slip: the node has ignored a bound.
	first := slices.IndexFunc(places, isFar)
	unbounded := first >= 0 &&
		slices.ContainsFunc(places, func(p place) bool { return isFar(p) && p.Time != places[first].Time }) &&
		slices.IsSortedFunc(places, func(p, q place) int { return p.Compare(q.Position) })
	for i := range places {
		p := &places[i]
		if p.Time == 0 || (isFar(*p) && !unbounded) {
			p.doubtTime()
		}
		p.indexGuessed = p.noIndex
	}
	markAstray(places, span.After.Time)
}

func (p *place) doubtTime() {
	p.row.noted().note(p.timeField, p.Time)
	p.Time, p.timeGuessed = 0, true
}

// recall gives rows the positions that they were given before, where those
// still fit. Other neighbours must not make one row seem to be two.
func (c *Client) recall(places []place, span Span) {
	var previous Position
	for i := range places {
		p := &places[i]
		if p.guessed() {
			next := event.End(span.Through)
			if j := slices.IndexFunc(places[i+1:], func(q place) bool { return !q.guessed() }); j >= 0 {
				next = places[i+1+j].Position
			}
			if known, ok := c.guesses.get(p.row.id()); ok && previous.Before(known) && known.Before(next) {
				p.Position, p.noIndex = known, false
			}
		}
		if p.complete() {
			previous = p.Position
		}
	}
}

func (c *Client) remember(places []place) {
	for _, p := range places {
		if p.guessed() && p.complete() {
			c.guesses.add(p.row.id(), p.Position)
		}
	}
}

// shareTimes gives a log the time of a neighbour from the same transaction.
func shareTimes(places []place) {
	for i := 1; i < len(places); i++ {
		if places[i].Time == 0 && places[i].sameTransaction(places[i-1]) {
			places[i].Time = places[i-1].Time
		}
	}
	for i := len(places) - 2; i >= 0; i-- {
		if places[i].Time == 0 && places[i].sameTransaction(places[i+1]) {
			places[i].Time = places[i+1].Time
		}
	}
}

// guessTimes puts each row without a time just before its successor, and the
// last at the span's end, but none past the end of its block.
func guessTimes(places []place, span Span, endOf func(block uint64) Timestamp) {
	next := place{Position: Position{Time: span.Through + 1}}
	for i, p := range slices.Backward(places) {
		if p.Time == 0 {
			earliest := span.After.Time
			for _, q := range places[:i] {
				earliest = max(earliest, q.Time)
			}
			p.Time = next.Time
			if !p.sameTransaction(next) && earliest < next.Time {
				p.Time--
			}
			if p.block != nil && !p.sameBlock(next) {
				if end := endOf(*p.block); earliest < end {
					p.Time = min(p.Time, end)
				}
			}
		}
		places[i], next = p, p
	}
}

// guessIndexes numbers the logs that have no index. A neighbour of the same
// time is the best guide, and then one of the same block.
func guessIndexes(places []place, after Position) {
	for i := len(places) - 2; i >= 0; i-- {
		if p, next := &places[i], places[i+1]; p.noIndex && !next.noIndex && next.Time == p.Time && next.Index > 0 {
			p.Index, p.noIndex = next.Index-1, false
		}
	}
	previous := place{Position: after}
	for i := range places {
		if p := &places[i]; p.noIndex {
			switch {
			case previous.Time == p.Time && previous.Position != event.End(p.Time), p.sameBlock(previous):
				p.Index = max(0, previous.Index+1)
			case i+1 < len(places) && p.sameBlock(places[i+1]):
				p.Index = max(0, places[i+1].Index-1)
			}
			p.noIndex = false
		}
		previous = places[i]
	}
}

// guessTime returns a time for a row that came alone and without one: what it
// was given in a list, or else its block's end.
func (c *Client) guessTime(ctx context.Context, row flawed, block *uint64) (Timestamp, error) {
	if known, ok := c.guesses.get(row.id()); ok {
		return known.Time, nil
	}
	if block == nil {
		return 0, fmt.Errorf("mirror node: a row has neither a time nor a block: %w", ErrNotFound)
	}
	found, err := c.Block(ctx, fmt.Sprint(*block))
	return found.Timestamp.To, err
}
