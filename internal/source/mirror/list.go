package mirror

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strconv"

	"subrelay/internal/event"
	"subrelay/internal/source/rest"
)

// listing is the answer of a list route, with rows of type T.
type listing[T, L any] interface {
	answer[L]
	paging() *links
	size() int
	row(i int) listed[T]
}

// listed is a row that becomes a T once its position is known.
type listed[T any] interface {
	blank() bool
	place() place
	at(Position) T
}

// sheet is where the rows of one answer go.
type sheet struct {
	places  []place
	link    Position // see [links.last]
	full    bool     // it has as many rows as were asked for
	more    bool     // it is full, or names a next page
	settled Timestamp
}

// list gets the first page of span. The request holds the lower bound already.
func list[T, L any, P listing[T, L]](ctx context.Context, c *Client, req request, span Span) (Page[T], error) {
	page := Page[T]{Reached: span.After}
	asked := span
	if !req.anySpan {
		asked = widest(span)
	}
	if !asked.After.Before(event.End(asked.Through)) {
		return page, nil
	}
	witness, hasWitness := c.witnesses.get(sequel(req, span.After))
	req.reach.time = span.After.Time
	before, isEarly := earlyOf(ctx)
	req.evident = func(answer any, settled Timestamp) bool {
		got := P(answer.(*L))
		if before.guessed {
			return true
		}
		if got.size() == 0 { // the cursor stays, and the caller will look again
			return req.needs == 0 && req.route != transactionsRoute && settled <= span.After.Time
		}
		return hasWitness && got.row(0).place().Position == witness
	}
	// The jitter makes the URL new to any cache. Rows that it lets in are dropped below.
	bound := asked.Through.Add(1 + rand.N(maxJitter))
	got, s, err := getSheet[T, L, P](ctx, c, req, asked, bound)
	if err == nil && isEarly && slices.ContainsFunc(s.places, place.guessed) {
		return page, errUnsure
	}
	if err == nil && slices.ContainsFunc(s.places, func(p place) bool { return p.timeGuessed }) {
		// Only the exact bound tells whether a row without a time is in the span.
		got, s, err = getSheet[T, L, P](ctx, c, req, asked, asked.Through)
	}
	if err == nil {
		err = c.mend(ctx, &s, asked)
	}
	page.Settled = s.settled
	if err != nil {
		return page, err
	}

	slices.SortStableFunc(s.places, func(a, b place) int { return a.Compare(b.Position) })
	exhausted := !s.more || len(s.places) == 0 || s.places[0].Time > asked.Through
	if len(s.places) > 0 {
		page.first = s.places[0].Position
	}
	page.Rows = make([]T, 0, len(s.places))
	taken := s.places[:0] // in the same memory
	for _, p := range s.places {
		if p.Time > asked.Through {
			exhausted = exhausted || p.Time <= bound
		} else if page.Reached.Before(p.Position) {
			page.Rows = append(page.Rows, got.row(p.number).at(p.Position))
			page.Reached, taken = p.Position, append(taken, p)
		}
	}
	if len(taken) > 0 && taken[len(taken)-1].indexGuessed { // its true index may be higher
		page.Reached = event.End(page.Reached.Time)
	}
	page.More = !exhausted && len(page.Rows) > 0
	page.size, page.full = got.paging().length, page.More && got.size() >= PageSize
	if exhausted {
		page.Reached = event.Later(page.Reached, event.End(min(asked.Through, page.Settled)))
		page.More = span.After.Before(page.Reached) && asked.Through < span.Through
	} else if len(taken) >= PageSize {
		holdBack(ctx, c, req, &page, taken)
	}
	return page, nil
}

// holdBack leaves the end of a full page to the next: a leap in time, or else one row
// of the settled past, as a witness.
func holdBack[T any](ctx context.Context, c *Client, req request, page *Page[T], places []place) {
	leap := leapAtEnd(places)
	kept := len(places) - max(leap, 1)
	last, next := places[kept-1], places[kept]
	isWitness := next.Time <= page.Settled && c.provesAtOnce(ctx, next.Time)
	if last.guessed() || next.guessed() || leap == 0 && !isWitness {
		return
	}
	page.Rows, page.Reached = page.Rows[:kept], last.Position
	if isWitness {
		c.leaveWitness(req, last.Position, next.Position)
	}
}

// getSheet asks for the rows up to bound: as many as fit in an answer.
func getSheet[T, L any, P listing[T, L]](ctx context.Context, c *Client, req request, span Span, bound Timestamp) (got P, s sheet, err error) {
	req.query = maps.Clone(req.query)
	req.query["timestamp"] = append(slices.Clip(req.query["timestamp"]), "lte:"+bound.String())
	req.query.Set("order", "asc")
	got = new(L)
	for limit := PageSize; limit > 0; limit /= 10 {
		req.query.Set("limit", strconv.Itoa(limit))
		*got, s.settled, err = get[L, P](ctx, c, req)
		s.full = got.size() >= limit
		if _, isEarly := earlyOf(ctx); isEarly || !errors.Is(err, rest.ErrTooLarge) {
			break
		}
	}
	if err != nil {
		return got, s, err
	}
	s.more = s.full || got.paging().Links.Next != ""
	s.places = make([]place, 0, got.size())
	for i := range got.size() {
		p := got.row(i).place()
		p.number = i
		if got.row(i).blank() {
			c.report(req.route, p.row)
		} else {
			s.places = append(s.places, p)
		}
	}
	markGuesses(s.places, span)
	for _, p := range s.places {
		c.report(req.route, p.row)
	}
	c.report(req.route, got.paging())
	if s.more && !slices.ContainsFunc(s.places, func(p place) bool { return !p.guessed() }) {
		s.link = got.paging().last()
	}
	if s.full && len(s.places) == 0 {
		return got, s, fmt.Errorf("mirror node: %s: %w", req.route, errMalformed)
	}
	return got, s, nil
}

// mend guesses the places that are unreadable.
func (c *Client) mend(ctx context.Context, s *sheet, span Span) error {
	if !slices.ContainsFunc(s.places, place.guessed) {
		return nil
	}
	c.recall(s.places, span)
	shareTimes(s.places)
	c.remember(s.places) // the next page may not have the neighbours
	if s.more {
		if err := s.endFirmly(span); err != nil {
			return err
		}
	}
	guessTimes(s.places, span, func(number uint64) Timestamp {
		block, _ := c.Block(ctx, strconv.FormatUint(number, 10)) // the guess can do without
		return block.Timestamp.To
	})
	guessIndexes(s.places, span.After)
	c.remember(s.places)
	return nil
}

// endFirmly makes a page that is not the last end at a position that is no
// guess, since the next one starts there.
func (s *sheet) endFirmly(span Span) error {
	inSpan := func(p Position) bool { return span.After.Before(p) && p.Time <= span.Through }
	for i, p := range slices.Backward(s.places) {
		if !p.guessed() && span.After.Before(p.Position) {
			s.places = s.places[:i+1]
			return nil
		}
	}
	last := &s.places[len(s.places)-1]
	isLog := last.noIndex || last.Index >= 0
	switch {
	case inSpan(s.link) && isLog == (s.link.Index >= 0):
		last.Position, last.noIndex, last.indexGuessed = s.link, false, false
	case !s.full:
		s.more = false
	case last.Time == 0:
		return fmt.Errorf("mirror node: no row of a page has a time: %w", errMalformed)
	}
	return nil
}
