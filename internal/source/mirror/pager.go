package mirror

import (
	"context"
	"sync"
	"time"

	"subrelay/internal/event"
)

const (
	// maxWidth is the most requests that one pager makes at a time.
	maxWidth = 24

	// A stretch is some pages long, since one of them is partly read twice.
	// When the budget allows few at a time they are longer, and so waste less of it.
	minStretch, maxStretch = 3, 10

	// nearby is how quick an answer is that is not worth asking for side by side.
	nearby = 20 * time.Millisecond

	// farBehind is how much of the chain a patient pager has left to read when it starts to hurry.
	farBehind = 30 * time.Second

	// grace is how much longer than the page that is due, twice over, the others may take.
	grace = 250 * time.Millisecond
)

// Row is a row of a list.
type Row interface{ Position() Position }

// Pager reads one list page after page, for one caller at a time.
//
// Where the list is dense and the mirror node is far, it asks for later stretches together
// with the page that is due, and keeps those until their turn. It takes only requests that
// nobody else wants. A stretch starts at a guess, and counts only once the pages before it
// have reached one of its rows. That overlap shows that nothing lies between them, whether
// the mirror node has settled or not, and that the node had not pruned its start.
type Pager[T Row] struct {
	client  *Client
	read    func(context.Context, Span) (Page[T], error)
	ahead   *stock[T] // nil until a page has been full
	patient bool
}

// NewPager returns a pager of the list that read gets the first page of. That must be safe to call concurrently.
func NewPager[T Row](c *Client, read func(context.Context, Span) (Page[T], error)) *Pager[T] {
	return &Pager[T]{client: c, read: read}
}

// Patient has p go a page at a time, and so read no row twice, unless it is far behind.
func (p *Pager[T]) Patient() *Pager[T] {
	p.patient = true
	return p
}

// Page returns the first page of a span. The next call should start where that has reached.
func (p *Pager[T]) Page(ctx context.Context, span Span) (page Page[T], err error) {
	if p.ahead == nil {
		if page, err = p.read(ctx, span); err == nil && page.isFull() {
			p.ahead = &stock[T]{client: p.client}
			p.ahead.pace.note(span.After, page.extent())
		}
		return page, err
	}
	s := p.ahead
	s.open(ctx, span)
	defer s.close()
	page, ok := s.take(span)
	if !ok {
		page, err = p.readSideBySide(ctx, span)
	}
	if err != nil {
		s.pace.forget()
	} else {
		s.pace.note(span.After, page.extent())
	}
	return page, err
}

// readSideBySide returns the page that is due, and stocks those that it asks for meanwhile.
func (p *Pager[T]) readSideBySide(ctx context.Context, span Span) (Page[T], error) {
	s := p.ahead
	var pieces []*piece[T]
	if !p.patient || span.Through.Sub(span.After.Time) > farBehind {
		pieces = s.plan(span, 1+p.client.cfg.Budget.Spare(ctx))
	}
	early, cancel := context.WithCancel(ctx)
	defer cancel()
	var reading sync.WaitGroup
	for _, next := range pieces {
		reading.Go(func() {
			next.Page, next.err = p.read(withGuess(early, next.guessed), Span{After: next.after, Through: span.Through})
		})
	}
	started := time.Now()
	page, err := p.read(ctx, span)
	s.took = time.Since(started)
	if err != nil {
		cancel()
	}
	stragglers := time.AfterFunc(2*s.took+grace, cancel)
	reading.Wait()
	stragglers.Stop()
	s.add(pieces, span.Through)
	return page, err
}

// piece is a page that is read before its turn.
type piece[T Row] struct {
	Page[T]
	after   Position
	guessed bool // no page has ended there
	err     error

	through Timestamp // of the span that it was asked in
	at      time.Time
}

// plan returns the pieces to ask for beside the first page of a span, earliest first, given
// how many requests the budget allows. It takes room for them.
func (s *stock[T]) plan(span Span, allowed int) (pieces []*piece[T]) {
	allowed = min(allowed, maxWidth)
	width := min(allowed, s.pace.streak-2) // so a list that ends soon has cost little
	step, dense := s.pace.stride(min(max(64/allowed, minStretch), maxStretch))
	if width < 2 || !dense || s.took < nearby || s.pace.size > maxEarlySize/2 || span.After != s.pace.reached {
		return nil
	}
	add := func(after Position, guessed bool) bool {
		if len(pieces) == width-1 || !s.reserve(s.pace.size) {
			return false
		}
		pieces = append(pieces, &piece[T]{after: after, guessed: guessed})
		return true
	}
	for i, g := range s.gaps(span) {
		if i > 0 && !add(g.from, false) {
			break
		}
		for n := 1.0; step.from(g.from, n+0.3).Before(g.to) && add(step.from(g.from, n), true); n++ {
			continue
		}
	}
	return pieces
}

// gap is a part of a list that has yet to be asked for.
type gap struct{ from, to Position }

// gaps returns those of a span in order. The first is at its start, and may be empty.
func (s *stock[T]) gaps(span Span) (gaps []gap) {
	tip := span.After
	for i, next := range s.pieces {
		if i == 0 || !next.continues(tip) {
			gaps = append(gaps, gap{tip, next.after})
		}
		if !next.isFull() { // the list ends there, or thins out
			return gaps
		}
		tip = event.Later(tip, next.Reached)
	}
	return append(gaps, gap{tip, event.End(span.Through)})
}

// continues reports whether p has every row after a position that a page has reached, as far as it goes.
func (p *piece[T]) continues(reached Position) bool {
	if p.guessed {
		return len(p.Rows) > 0 && !reached.Before(p.Rows[0].Position())
	}
	return !reached.Before(p.after)
}
