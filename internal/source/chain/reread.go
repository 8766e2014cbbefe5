package chain

import (
	"context"
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// RereadLogs returns a reader of q's logs that have settled.
func (c *Chain) RereadLogs(q mirror.LogQuery) event.Rereader {
	pager := mirror.NewPager(c.mirror, c.logsOnce(q)).Patient()
	return func(ctx context.Context, span mirror.Span) (Batch, error) {
		batch, err := c.logsAfresh(ctx, pager.Page, span)
		c.noteReread(batch)
		return batch, err
	}
}

// logPages returns the first page of some logs in a span.
type logPages = func(context.Context, mirror.Span) (mirror.Page[mirror.Log], error)

func (c *Chain) logsOnce(q mirror.LogQuery) logPages {
	return func(ctx context.Context, span mirror.Span) (mirror.Page[mirror.Log], error) {
		return c.mirror.LogsOnce(ctx, q, span)
	}
}

// RereadReceipts is the [event.Rereader] of receipts.
func (c *Chain) RereadReceipts(ctx context.Context, span mirror.Span) (Batch, error) {
	batch, _, err := c.receiptsAfresh(ctx, span)
	c.noteReread(batch)
	return batch, err
}

func (c *Chain) noteReread(batch Batch) {
	if !batch.More {
		c.doubts.spend()
	}
	c.announce(batch.Events)
}

func (c *Chain) logsAfresh(ctx context.Context, read logPages, span mirror.Span) (Batch, error) {
	page, err := read(ctx, span)
	if err != nil {
		return Batch{}, err
	}
	batch := Batch{Reached: page.Reached, More: page.More}
	if !page.More {
		batch.Reached = event.End(span.Through)
	}
	for _, row := range page.Rows {
		e, err := c.logEvent(ctx, row)
		if err != nil {
			return Batch{}, err
		}
		batch.Events = append(batch.Events, e)
	}
	return batch, nil
}

// receiptsAfresh reads to the end of a block, and also reports whether the blocks are whole.
func (c *Chain) receiptsAfresh(ctx context.Context, span mirror.Span) (batch Batch, isWhole bool, err error) {
	blocks, err := c.blocksIn(ctx, c.Span(span.After), mirror.Block.End)
	if err != nil || len(blocks) == 0 {
		return Batch{Reached: span.After}, false, err
	}
	blocks = slices.DeleteFunc(blocks, func(b mirror.Block) bool { return b.Timestamp.From > span.Through })
	if len(blocks) == 0 {
		return Batch{Reached: event.End(span.Through)}, true, nil
	}
	all, err := c.loadContents(ctx, blocks, horizon{settled: c.mirror.Settled(), afresh: true})
	if err != nil {
		return Batch{}, false, err
	}
	var executions []*execution
	for _, b := range all {
		c.contents.Forget(b.block.Number)
		executions = append(executions, b.streamed(span.After)...)
	}
	batch.Reached = all[len(all)-1].block.End()
	batch.More = batch.Reached.Time < span.Through
	batch.Events, err = c.receiptEvents(ctx, executions, all, span.After, batch.Reached)
	return batch, !slices.ContainsFunc(all, func(b *contents) bool { return b.state != whole }), err
}
