package chain

import (
	"context"
	"slices"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// worthSkipping is the shortest stretch without results whose logs are not read.
const worthSkipping = time.Minute

// receiptReader reads the receipt of every transaction that ran or was rejected.
// A batch ends between two blocks, unless the mirror node shows only part of one.
type receiptReader struct {
	chain   *Chain
	waiting wait

	sparse bool             // the last blocks were old, and had few receipts
	burst  mirror.Timestamp // the end of the results that the last skip led to, or 0
}

// Receipts returns a reader of the receipt of every transaction that ran or was rejected.
func (c *Chain) Receipts() Reader { return (&receiptReader{chain: c}).read }

func (r *receiptReader) read(ctx context.Context, after Position) (Batch, error) {
	c, span := r.chain, r.chain.Span(after)
	if r.sparse {
		if batch, err := r.skip(ctx, span); err != nil || span.After.Before(batch.Reached) {
			return batch, err
		}
	}
	batch := Batch{Reached: span.After, Seen: span.After.Time}
	blocks, err := c.blocksIn(ctx, span, mirror.Block.End)
	if err != nil || len(blocks) == 0 {
		return batch, err
	}
	if end := slices.IndexFunc(blocks, func(b mirror.Block) bool { return b.Timestamp.From > r.burst }); end > 0 {
		blocks = blocks[:end]
	}
	all, err := c.contentsFrom(ctx, blocks)
	if err != nil {
		return batch, err
	}

	c.doubts.earn()
	var executions []*execution
	var read []*contents
	for _, b := range all {
		waits := r.waitsFor(b)
		if waits && !b.isPrefix() {
			break
		}
		read = append(read, b)
		for _, execution := range b.streamed(span.After) {
			executions = append(executions, execution)
			batch.Reached = event.End(execution.Timestamp) // a time has one result
		}
		if b.state != whole && (!waits || b.block.Position().Before(batch.Reached)) {
			c.doubts.raise(doubt{results: true, span: b.block.Span()})
		}
		if waits {
			break
		}
		if b.imported && (b.block.Count > 0 || batch.Reached.Time >= batch.Seen) {
			batch.Reached = b.block.End()
		}
		batch.Seen = b.block.Timestamp.To
	}
	batch.Seen = max(batch.Seen, batch.Reached.Time)
	if batch.Events, err = c.receiptEvents(ctx, executions, read, span.After, batch.Reached); err != nil {
		return Batch{}, err
	}
	c.announce(batch.Events)
	batch.More = span.After.Before(batch.Reached) && batch.Seen == all[len(all)-1].block.Timestamp.To && batch.Seen < span.Through
	r.sparse = all[len(all)-1].settled && batch.More && (len(executions) <= len(all)/10 || r.burst >= all[0].block.Timestamp.From)
	return batch, nil
}

// waitsFor reports whether the reader should not go past a block yet. One whose
// rows have yet to be imported is the last that shows any, so no wait is too long.
func (r *receiptReader) waitsFor(b *contents) bool {
	return b.lagging || r.chain.waits(&r.waiting, b.state, b.block.Timestamp.To)
}

// isPrefix reports whether the executions of a block that is not whole are its first
// few, each with all its parts. A skipped index, or a log without a result, may be
// that of a shard that lags.
func (b *contents) isPrefix() bool {
	for i, r := range b.executions {
		if r.showsGap(i) || r.readiness() != whole {
			return false
		}
	}
	return b.lagging && b.logState != holed
}

// skip passes over a stretch that has no results, in one request where its
// blocks would take many.
func (r *receiptReader) skip(ctx context.Context, span mirror.Span) (Batch, error) {
	page, err := r.chain.mirror.Results(ctx, span)
	if err != nil {
		return Batch{}, err
	}
	r.sparse = len(page.Rows) == 0 && page.More
	if len(page.Rows) > 0 {
		page.Reached = event.End(min(page.Rows[0].Timestamp-1, page.Settled))
		r.burst = page.Rows[0].Timestamp
	}
	for _, row := range page.Rows {
		if row.Timestamp.Sub(r.burst) <= worthSkipping {
			r.burst = row.Timestamp
		}
	}
	if page.More && len(page.Rows) > 0 && r.burst == page.Rows[len(page.Rows)-1].Timestamp {
		r.burst = 0 // they go on
	}
	end := page.Reached.Time
	return Batch{Events: []*Event{event.HintAt(end, 0)}, Reached: page.Reached, Seen: end, More: true}, nil
}

// receiptEvents converts executions, and adds word of the rejections that their
// blocks do not list, between two positions.
func (c *Chain) receiptEvents(ctx context.Context, executions []*execution, blocks []*contents, after, through Position) ([]*Event, error) {
	executions, err := c.withoutResends(ctx, executions)
	if err != nil {
		return nil, err
	}
	receipts, err := convertAll(ctx, executions, c.receipt)
	if err != nil {
		return nil, err
	}
	events, err := c.unlistedIn(ctx, blocks, mirror.Span{After: after, Through: through.Time})
	for i, r := range executions {
		events = append(events, &Event{Position: r.Position(), Block: r.block.Number, Value: receipts[i]})
	}
	return event.InOrder(events), err
}
