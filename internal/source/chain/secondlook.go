package chain

import (
	"context"
	"slices"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// Selection is the part of the chain that a feed needs.
type Selection struct {
	Kind Kind

	// Queries, if there are any, select all the logs that are needed.
	Queries []mirror.LogQuery

	// Hashes, if set, returns the transactions to look up after an [event.Hint]. If
	// the feed has not done so itself, only one that is late is reason enough.
	Hashes   func() []eth.Hash
	LookedUp bool
}

// secondLook returns the reader with which a trail reads again what is due.
func (t *Trail) secondLook(s Selection) Reader {
	return readerOf(s.Kind, func(kind Kind) Reader {
		if kind == Receipts {
			return t.withRejections(t.lookAgain(kind, mirror.LogQuery{}), s)
		}
		var readers []Reader
		for _, q := range s.Queries {
			readers = append(readers, t.lookAgain(kind, q))
		}
		if len(readers) == 0 {
			return t.lookAgain(kind, mirror.LogQuery{})
		}
		return merge(readers)
	})
}

// lookAgain takes the cheapest way to a stretch that has settled: another trail's
// look, the look that the fleet's leader is about to send, or the mirror node.
func (t *Trail) lookAgain(kind Kind, q mirror.LogQuery) Reader {
	c := t.chain
	return func(ctx context.Context, after Position) (Batch, error) {
		if batch, ok := c.late.settled[kind].read(after); ok {
			return batch, nil
		}
		span := mirror.Span{After: after, Through: t.due}
		if _, led := c.leaderOf(kind); !after.Before(event.End(t.due)) || led && !t.overdue {
			return Batch{Reached: after}, nil
		}
		if q.Narrow() {
			return c.readAfresh(ctx, kind, q, span)
		}
		return c.looks.get(ctx, stretch{kind: kind, Span: span}, func() (Batch, time.Duration, error) {
			batch, err := c.readAfresh(ctx, kind, q, span)
			if err == nil {
				c.keepSettled(kind, after, batch)
				c.publishLook(finalLook, kind, after, batch)
			}
			return batch, 0, err
		})
	}
}

func (c *Chain) keepSettled(kind Kind, after Position, batch Batch) {
	c.windows[kind].repair(batch.Events)
	c.late.settled[kind].add(after, batch)
}

// readAfresh returns the first events in span, from no cache, as if it had settled.
func (c *Chain) readAfresh(ctx context.Context, kind Kind, q mirror.LogQuery, span mirror.Span) (batch Batch, err error) {
	if kind == Receipts {
		batch, _, err = c.receiptsAfresh(ctx, span)
	} else {
		batch, err = c.logsAfresh(ctx, q, span)
	}
	if !batch.More {
		c.late.spend()
	}
	c.announce(batch.Events)
	return batch, err
}

func (c *Chain) logsAfresh(ctx context.Context, q mirror.LogQuery, span mirror.Span) (Batch, error) {
	page, err := c.mirror.LogsOnce(ctx, q, span)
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
	blocks, err := c.blocksIn(ctx, c.span(span.After), mirror.Block.End)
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
	var records []*record
	for _, b := range all {
		c.contents.forget(b.block.Number)
		records = append(records, b.streamed(span.After)...)
	}
	batch.Reached = all[len(all)-1].block.End()
	batch.More = batch.Reached.Time < span.Through
	batch.Events, err = c.receiptEvents(ctx, records, all, span.After, batch.Reached)
	return batch, !slices.ContainsFunc(all, func(b *contents) bool { return b.state != whole }), err
}

// withRejections looks a selection's hashes up again, since a lookup by hash can lag too.
func (t *Trail) withRejections(read Reader, s Selection) Reader {
	if s.Hashes == nil {
		return read
	}
	reason := func(e *Event) bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		return e.IsHint() && !t.reached.Before(e.Position) && (s.LookedUp || t.missed(e.Position))
	}
	return (&rejectionFinder{chain: t.chain, inner: read, hashes: s.Hashes, wanted: func(batch Batch) bool {
		return slices.ContainsFunc(batch.Events, reason)
	}}).read
}
