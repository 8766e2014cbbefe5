package chain

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"

	"subrelay/internal/source/mirror"
)

// The most that a column reads before it is needed.
const (
	columnPages = 32
	columnSize  = 4 << 20
)

// column is one of the lists that a walk reads: on a goroutine of its own, and further
// ahead the more of it has been used.
type column[T mirror.Row] struct {
	pages  chan mirror.Page[T] // closed after the last, or an error
	taken  chan struct{}
	window atomic.Int32 // how many pages it may be ahead
	queued atomic.Int64 // their bytes

	// Only the walk's turn uses these.
	rows    []T
	size    int // of the pages that those are from, at most
	reached Position
	settled mirror.Timestamp
}

// startColumn reads the pages of a span until ctx ends.
func startColumn[T mirror.Row](ctx context.Context, running *sync.WaitGroup, span mirror.Span, read func(context.Context, mirror.Span) (mirror.Page[T], error)) *column[T] {
	c := &column[T]{pages: make(chan mirror.Page[T], columnPages), taken: make(chan struct{}, 1), reached: span.After, settled: span.Through}
	c.window.Store(1)
	running.Go(func() {
		defer close(c.pages)
		for c.awaitRoom(ctx) {
			page, err := read(ctx, span)
			if err != nil {
				return
			}
			c.queued.Add(int64(page.Size()))
			if c.pages <- page; !page.More {
				return
			}
			span.After = page.Reached
		}
	})
	return c
}

func (c *column[T]) awaitRoom(ctx context.Context) bool {
	for len(c.pages) >= int(c.window.Load()) || c.queued.Load() >= columnSize {
		select {
		case <-c.taken:
		case <-ctx.Done():
			return false
		}
	}
	return ctx.Err() == nil
}

// reach takes pages until it has all the rows through a position, and reports whether it has.
func (c *column[T]) reach(ctx context.Context, p Position) bool {
	for c.reached.Before(p) && c.size < columnSize {
		select {
		case page, ok := <-c.pages:
			if !ok {
				return false
			}
			c.add(page)
		case <-ctx.Done():
			return false
		}
	}
	return !c.reached.Before(p)
}

func (c *column[T]) add(page mirror.Page[T]) {
	c.rows, c.size = append(c.rows, page.Rows...), c.size+page.Size()
	c.reached, c.settled = page.Reached, min(c.settled, page.Settled)
	c.queued.Add(-int64(page.Size()))
	c.window.Store(min(c.window.Load()+1, columnPages))
	select {
	case c.taken <- struct{}{}:
	default:
	}
}

// in returns the rows that have a block's times.
func (c *column[T]) in(block mirror.Block) []T {
	rows := c.rows
	takeThrough(&rows, block.Position())
	return takeThrough(&rows, block.End())
}

// agrees reports whether those are the rows that name the block. If not, only a read of
// the block by itself can tell where a row belongs.
func (c *column[T]) agrees(block mirror.Block, numberOf func(*T) *uint64) bool {
	for i := range c.rows {
		at, number := c.rows[i].Position(), numberOf(&c.rows[i])
		if number != nil && (*number == block.Number) != (block.Position().Before(at) && !block.End().Before(at)) {
			return false
		}
	}
	return true
}

// take removes the rows through the end of a block, and returns those that are in it.
func (c *column[T]) take(block mirror.Block) []T {
	had, own := len(c.rows), slices.Clone(c.in(block))
	takeThrough(&c.rows, block.End())
	c.size = c.size * len(c.rows) / max(1, had)
	return own
}
