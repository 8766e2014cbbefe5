package mirror

import (
	"context"
	"slices"
	"sort"
	"sync"
	"time"

	"subrelay/internal/fair"
	"subrelay/internal/source/budget"
)

// What pagers hold at most, in bytes of JSON. The relay's own feeds are not among all clients.
const (
	roomPerOwner   = 16 << 20
	roomForClients = 32 << 20
)

const (
	// stockLife is how long pages are kept for a reader that has stopped.
	stockLife = 10 * time.Second

	// unsettledLife is how long one is kept that may yet change.
	unsettledLife = 2 * time.Second
)

// stock is the pages that a pager has read before their turn.
type stock[T Row] struct {
	client *Client

	mu     sync.Mutex  // held from open to close
	pieces []*piece[T] // by where they start
	pace   pace
	took   time.Duration // by the last page that was due
	resets uint64

	owner  owner
	held   int
	expiry *time.Timer
}

// open drops the pieces that are of no use for a span.
func (s *stock[T]) open(ctx context.Context, span Span) {
	s.mu.Lock()
	if now := (owner{fair.Of(ctx).IP, budget.IsLive(ctx)}); now != s.owner || s.resets != s.client.Resets() {
		s.clear()
		s.owner, s.resets = now, s.client.Resets()
	}
	s.pieces = slices.DeleteFunc(s.pieces, func(p *piece[T]) bool {
		stale := p.Reached.Time > p.Settled && time.Since(p.at) > unsettledLife
		passed := !span.After.Before(p.Reached) || len(p.Rows) == 0 && !span.After.Before(p.after)
		return stale || passed || p.through > span.Through || !p.More && p.through < span.Through && span.After.Before(p.after)
	})
}

func (s *stock[T]) close() {
	defer s.mu.Unlock()
	s.recount()
	switch {
	case len(s.pieces) == 0:
	case s.expiry == nil:
		s.expiry = time.AfterFunc(stockLife, s.expire)
	default:
		s.expiry.Reset(stockLife)
	}
}

func (s *stock[T]) expire() {
	if s.mu.TryLock() { // or else it is in use
		defer s.mu.Unlock()
		s.clear()
	}
}

func (s *stock[T]) clear() {
	if len(s.pieces) > 0 {
		s.pieces = nil
		s.pace.forget()
	}
	s.recount()
}

// take returns the first page of a span, if a piece has it.
func (s *stock[T]) take(span Span) (Page[T], bool) {
	i := slices.IndexFunc(s.pieces, func(p *piece[T]) bool { return p.continues(span.After) })
	if i < 0 {
		return Page[T]{}, false
	}
	p := s.pieces[i]
	s.pieces = slices.Delete(s.pieces, i, i+1)
	page := p.Page
	page.Rows = page.Rows[sort.Search(len(page.Rows), func(i int) bool { return span.After.Before(page.Rows[i].Position()) }):]
	page.More = page.More || p.through < span.Through
	return page, true
}

// add keeps the pieces that have been read, and fit. After a failure it goes back to one page at a time.
func (s *stock[T]) add(pieces []*piece[T], through Timestamp) {
	for _, p := range pieces {
		p.through, p.at = through, time.Now()
		twin := slices.IndexFunc(s.pieces, func(other *piece[T]) bool { return p.isFull() && other.Reached == p.Reached })
		switch {
		case p.err != nil, p.size > s.pace.size && !s.reserve(p.size-s.pace.size):
			s.pace.forget()
		case twin < 0:
			s.pieces = append(s.pieces, p)
		default:
			s.pace.wasted()
			if p.after.Before(s.pieces[twin].after) || !p.guessed {
				s.pieces[twin] = p
			}
		}
	}
	slices.SortFunc(s.pieces, func(a, b *piece[T]) int { return a.after.Compare(b.after) })
}

func (s *stock[T]) reserve(size int) bool {
	ok := s.client.room.take(s.owner, size)
	if ok {
		s.held += size
	}
	return ok
}

func (s *stock[T]) recount() {
	size := 0
	for _, p := range s.pieces {
		size += p.size
	}
	s.client.room.add(s.owner, size-s.held)
	s.held = size
}

// owner is whose room a stock takes. The relay's own has no IP.
type owner struct {
	ip   string
	live bool
}

// room is what all stocks hold.
type room struct {
	mu      sync.Mutex
	byOwner map[owner]int
	clients int
}

func (r *room) take(h owner, size int) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	fits := r.byOwner[h]+size <= roomPerOwner && (h.ip == "" || r.clients+size <= roomForClients)
	if fits {
		r.count(h, size)
	}
	return fits
}

func (r *room) add(h owner, size int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.count(h, size)
}

func (r *room) count(h owner, size int) {
	if r.byOwner == nil {
		r.byOwner = map[owner]int{}
	}
	if r.byOwner[h] += size; r.byOwner[h] == 0 {
		delete(r.byOwner, h)
	}
	if h.ip != "" {
		r.clients += size
	}
}
