package chain

import (
	"context"
	"slices"
	"sort"
	"time"

	"subrelay/internal/source/mirror"
)

// blockRun names consecutive blocks by the start of the first and of the last.
// Their numbers could be those of the chain from before a reset.
type blockRun struct{ first, last mirror.Timestamp }

// contentsOf returns the contents of one block.
func (c *Chain) contentsOf(ctx context.Context, block mirror.Block) (*contents, error) {
	all, err := c.contentsFrom(ctx, []mirror.Block{block})
	if err != nil {
		return nil, err
	}
	return all[0], nil
}

// contentsFrom returns the contents of the first of some blocks, which are in
// order, and of as many more as come at about the same cost.
func (c *Chain) contentsFrom(ctx context.Context, blocks []mirror.Block) (all []*contents, err error) {
	for _, block := range blocks {
		b, ok := c.contents.Peek(block.Number)
		if !ok || c.isFormer(b.block.Timestamp.To) {
			break
		}
		all = append(all, b)
	}
	if len(all) > 0 {
		return all, nil
	}
	run := blockRun{blocks[0].Timestamp.From, blocks[len(blocks)-1].Timestamp.From}
	return c.loads.GetSince(ctx, run, c.lastNews(), func() ([]*contents, time.Duration, error) {
		shown, err := c.horizonFor(ctx, blocks...)
		if err != nil {
			return nil, 0, err
		}
		var all []*contents
		err = c.proven(ctx, blocks[0], func(ctx context.Context) (err error) {
			all, err = c.loadContents(ctx, blocks, shown)
			return err
		})
		if err != nil {
			return nil, 0, err
		}
		for _, b := range all {
			c.remember(b)
		}
		return all, min(forNow, c.cfg.PollInterval/2), nil
	})
}

func (c *Chain) remember(b *contents) {
	if c.isFormer(b.block.Timestamp.To) {
		return
	}
	for _, r := range b.executions {
		c.sightings.note(r.hash, sighting{b.block.Number, r.outcome()})
	}
	switch {
	case b.settled:
		c.contents.Put(b.block.Number, b, forGood)
	case b.state == whole:
		c.contents.Put(b.block.Number, b, forAWhile)
	}
}

func (c *Chain) loadContents(ctx context.Context, blocks []mirror.Block, shown horizon) ([]*contents, error) {
	results, blocks, err := readBlocks(blocks, blocks[0].Position(), 1, &shown, func(span mirror.Span) (mirror.Page[mirror.Result], error) {
		return c.mirror.Results(ctx, span)
	})
	if err != nil {
		return nil, err
	}
	logs, err := c.loadLogsOf(ctx, blocks, shown)
	if err != nil {
		return nil, err
	}
	results = takeThrough(&results, logs[len(logs)-1].block.End())
	calls, err := c.callsAmong(ctx, results)
	if err != nil {
		return nil, err
	}
	all := make([]*contents, len(logs))
	for i, own := range logs {
		all[i] = assemble(blockRows{own, slices.Clone(takeThrough(&results, own.block.End())), calls})
	}
	return all, nil
}

// transactionsIn returns all the transactions in span that q selects, if they can be had.
func (c *Chain) transactionsIn(ctx context.Context, q mirror.TransactionQuery, span mirror.Span) (all []mirror.Transaction, known bool, err error) {
	for {
		var page mirror.Page[mirror.Transaction]
		known, err = c.insist(ctx, "transactions", "", func(ctx context.Context) (err error) {
			page, err = c.mirror.Transactions(ctx, q, span)
			return err
		})
		all = append(all, page.Rows...)
		if !known || !page.More {
			return all, known, err
		}
		span.After = page.Reached
	}
}

func spanOf(blocks []mirror.Block) mirror.Span {
	return mirror.Span{After: blocks[0].Position(), Through: blocks[len(blocks)-1].Timestamp.To}
}

// readBlocks reads a list from a position to the end of some blocks. After a
// number of pages it only finishes the block that it is in, and it returns the
// blocks that it has read. It lowers the horizon to that of the nodes that answer.
func readBlocks[T any](blocks []mirror.Block, after Position, pages int, shown *horizon, read func(mirror.Span) (mirror.Page[T], error)) ([]T, []mirror.Block, error) {
	var rows []T
	for after.Before(blocks[len(blocks)-1].End()) {
		page, err := read(mirror.Span{After: after, Through: blocks[len(blocks)-1].Timestamp.To})
		if err != nil {
			return nil, nil, err
		}
		rows, after = append(rows, page.Rows...), page.Reached
		shown.settled = min(shown.settled, page.Settled)
		if !page.More {
			break
		}
		if pages--; pages == 0 {
			blocks = blocks[:1+slices.IndexFunc(blocks, func(b mirror.Block) bool { return b.Timestamp.To >= after.Time })]
		}
	}
	return rows, blocks, nil
}

// takeThrough removes the rows up to a position from a list, and returns them.
func takeThrough[T interface{ Position() Position }](rows *[]T, end Position) (taken []T) {
	n := sort.Search(len(*rows), func(i int) bool { return end.Before((*rows)[i].Position()) })
	taken, *rows = (*rows)[:n], (*rows)[n:]
	return taken
}
