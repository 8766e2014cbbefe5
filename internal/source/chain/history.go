package chain

import (
	"context"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
)

// pagesOnCredit is how many full pages of recent logs a history reads
// unfiltered before it concludes that its own query is cheaper.
const pagesOnCredit = 5

// newBlocks is how many of the newest blocks a read takes any node to have.
const newBlocks = 3

// History returns a reader of past events of a kind. If there are queries, it
// need only give the logs that one of them selects.
func (c *Chain) History(kind Kind, queries []mirror.LogQuery) Reader {
	queries = mirror.ByAddress(queries)
	read := readerOf(kind, func(part Kind) Reader {
		if part == Logs && len(queries) > 0 {
			return c.logHistory(queries, kind == Logs && len(queries) == 1)
		}
		return c.tail(part)
	})
	return func(ctx context.Context, after Position) (Batch, error) { return read(mirror.Proving(ctx), after) }
}

// logHistory reads the logs of queries. It is alone if it is one query that is
// merged with nothing.
func (c *Chain) logHistory(queries []mirror.LogQuery, alone bool) Reader {
	var readers []Reader
	for _, q := range queries {
		readers = append(readers, c.Query(q))
	}
	filtered, tail, credit := merge(readers), c.tail(Logs), pagesOnCredit

	// Near the head the unfiltered logs are often the better buy. All who
	// resume together share them, and any log in them proves the stretch before
	// it, which a query that finds nothing cannot do until that has settled.
	// A query that is not alone would hold up the others for that long.
	return func(ctx context.Context, after Position) (Batch, error) {
		if batch, ok := c.windows[Logs].read(after); ok {
			return batch, nil
		}
		if head, _ := c.Head(); after.Time < c.windowStart(head) || (credit <= 0 && alone) {
			return filtered(ctx, after)
		}
		batch, err := tail(ctx, after)
		if batch.More {
			credit--
		}
		return batch, err
	}
}

// PrunedError says that the mirror node's history begins after a block.
type PrunedError = mirror.PrunedError

// proven calls read, which reads from a block on, and proves that its answers
// lay within their node's history. The newest blocks are spared the request.
func (c *Chain) proven(ctx context.Context, first mirror.Block, read func(context.Context) error) error {
	if head, _ := c.Head(); budget.IsLive(ctx) || first.Number+newBlocks > head.Number {
		return read(ctx)
	}
	return c.mirror.Proven(ctx, read)
}

// Before returns the position just before a block that is no later than the head.
func (c *Chain) Before(ctx context.Context, number uint64) (Position, error) {
	block, err := c.firstBlockFrom(ctx, eth.BlockRef(number))
	if err == nil && block.Number > number {
		err = &PrunedError{Oldest: block.Number}
	}
	return event.End(block.Timestamp.From - 1), err
}
