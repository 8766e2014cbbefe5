package chain

import (
	"context"
	"sort"
	"sync"
	"sync/atomic"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// chunkSize is about the most memory that a walk adds to the cache at a time.
const chunkSize = 1 << 20

// walk reads settled blocks before an indexer asks for them. Each list is read in whole
// pages, so a block costs a part of a request where by itself it takes three.
type walk struct {
	chain   *Chain
	resets  uint64
	through mirror.Timestamp
	ctx     context.Context // ends with the walk
	stop    context.CancelFunc
	next    atomic.Uint64 // the first block that it has yet to put in the cache

	turn    chan struct{} // held by the call that takes it further
	blocks  *column[mirror.Block]
	results *column[mirror.Result]
	logs    *column[mirror.Log]
	calls   callCursor
}

// startWalk starts one after a block, for as far as the mirror node has settled.
func (c *Chain) startWalk(ctx context.Context, running *sync.WaitGroup, after mirror.Block) *walk {
	w := &walk{chain: c, resets: c.Resets(), through: c.mirror.Settled(), turn: make(chan struct{}, 1)}
	w.ctx, w.stop = context.WithCancel(mirror.Early(mirror.Proving(ctx)))
	w.next.Store(after.Number + 1)
	span := mirror.Span{After: after.End(), Through: w.through}
	w.blocks = startColumn(w.ctx, running, span, c.blockPage)
	w.results = startColumn(w.ctx, running, span, mirror.NewPager(c.mirror, c.mirror.Results).Page)
	w.logs = startColumn(w.ctx, running, span, mirror.NewPager(c.mirror, c.logsOnce(mirror.LogQuery{})).Page)
	return w
}

// blockPage returns the first of the blocks that are all in a span, which starts at the end of one.
func (c *Chain) blockPage(ctx context.Context, span mirror.Span) (page mirror.Page[mirror.Block], err error) {
	blocks, settled, err := c.mirror.BlocksAt(ctx, span.After.Time, mirror.PageSize)
	page.Reached, page.Settled = span.After, settled
	for _, block := range blocks {
		if span.After.Before(block.Position()) && block.Timestamp.To <= span.Through {
			page.Rows, page.Reached, page.More = append(page.Rows, block), block.End(), true
		}
	}
	return page, err
}

// reach has the walk go on past a block, and reports false if it cannot go on at all. It
// gives up on the block when ctx ends.
func (w *walk) reach(ctx context.Context, number uint64) (alive bool) {
	select {
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
	case <-ctx.Done():
		return true
	}
	for w.next.Load() <= number {
		if !w.step(ctx) && w.next.Load() <= number {
			return ctx.Err() != nil && w.ctx.Err() == nil
		}
	}
	return true
}

// step puts the next block in the cache, with those after it whose rows are at hand.
func (w *walk) step(ctx context.Context) bool {
	c := w.chain
	if len(w.blocks.rows) == 0 && !w.blocks.reach(ctx, event.End(w.blocks.reached.Time+1)) {
		return false
	}
	if end := w.blocks.rows[0].End(); !w.results.reach(ctx, end) || !w.logs.reach(ctx, end) {
		return false
	}
	shown := horizon{settled: min(w.blocks.settled, w.results.settled, w.logs.settled)}
	through := event.Earlier(event.End(shown.settled), event.Earlier(w.results.reached, w.logs.reached))
	n := sort.Search(len(w.blocks.rows), func(i int) bool { return through.Before(w.blocks.rows[i].End()) })
	if n == 0 {
		return false
	}
	for size := 0; n > 0 && size < chunkSize; n-- {
		b, ok := w.assemble(ctx, shown)
		if !ok || c.Resets() != w.resets {
			return false
		}
		c.rememberBlock(b.block)
		c.remember(b)
		w.next.Store(b.block.Number + 1)
		size += b.size()
	}
	return true
}

// assemble returns the contents of the next block, whose rows are at hand. If it fails, it has taken none.
func (w *walk) assemble(ctx context.Context, shown horizon) (_ *contents, ok bool) {
	block := w.blocks.rows[0]
	if !w.results.agrees(block, func(r *mirror.Result) *uint64 { return r.BlockNumber }) ||
		!w.logs.agrees(block, func(l *mirror.Log) *uint64 { return l.BlockNumber }) {
		return nil, false
	}
	calls, err := w.calls.among(ctx, w.chain.mirror, w.results.in(block), w.through)
	if err != nil {
		return nil, false
	}
	w.blocks.rows = w.blocks.rows[1:]
	var logs []*Event
	for _, row := range w.logs.take(block) {
		logs = append(logs, newLogEvent(row, block.Number, block.Hash))
	}
	return assemble(blockRows{newBlockLogs(block, logs, shown, false), w.results.take(block), calls}), true
}
