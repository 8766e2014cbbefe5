package chain

import (
	"context"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// Query returns a reader of the logs that q selects.
func (c *Chain) Query(q mirror.LogQuery) Reader {
	var waiting wait
	pager := mirror.NewPager(c.mirror, func(ctx context.Context, span mirror.Span) (mirror.Page[mirror.Log], error) {
		return c.mirror.Logs(ctx, q, span)
	})
	return func(ctx context.Context, after Position) (Batch, error) {
		span := c.Span(after)
		page, err := pager.Page(ctx, span)
		if err != nil {
			return Batch{}, err
		}
		batch := emptyBatch(page, span)
		for _, row := range page.Rows {
			e, err := c.logEvent(ctx, row)
			if err != nil {
				return Batch{}, err
			}
			state, skipped := logReadiness(row, page.Settled), int32(0)
			if !q.Narrow() && row.Timestamp > page.Settled {
				skipped = c.skipped(span.After, batch.Events, e)
			}
			if skipped > 0 {
				state = max(state, holed)
			}
			if c.waits(&waiting, state, row.Timestamp) {
				batch = batch.Cut(span.After)
				break
			}
			if skipped > 0 {
				c.doubtHole(batch.Cut(span.After).Reached, e, skipped)
			}
			batch.Events = append(batch.Events, e)
		}
		if !page.More && span.After.Before(event.End(span.Through)) {
			c.doubts.earn()
		}
		c.doubtBlooms(q, span.After, batch, page.Settled)
		c.announce(batch.Events)
		return batch, nil
	}
}

// logEvent puts a row in Ethereum's form. A missing block is found by the row's time.
func (c *Chain) logEvent(ctx context.Context, row mirror.Log) (*Event, error) {
	if row.BlockNumber != nil && len(row.BlockHash) > 0 {
		return newLogEvent(row, *row.BlockNumber, row.BlockHash), nil
	}
	block, err := c.blockAt(ctx, row.Timestamp)
	return newLogEvent(row, block.Number, block.Hash), err
}

// newLogEvent makes a missing transaction index or hash zero.
func newLogEvent(row mirror.Log, block uint64, blockHash mirror.Hex) *Event {
	log := &eth.Log{
		Address:          row.Address.Address(),
		LongZero:         row.Address.Address(),
		Topics:           hashesOf(row.Topics),
		Data:             eth.Bytes(row.Data),
		BlockNumber:      eth.Quantity(block),
		BlockHash:        blockHash.Hash(),
		BlockTimestamp:   eth.Quantity(row.Timestamp.Seconds()),
		TransactionHash:  row.TransactionHash.Hash(),
		TransactionIndex: quantity(row.TransactionIndex),
		LogIndex:         eth.Quantity(row.Index),
	}
	if longZero, ok := row.ContractID.LongZero(); ok {
		log.LongZero = longZero
	}
	return &Event{Position: row.Position(), Block: block, Value: log}
}

func quantity(n *uint64) eth.Quantity {
	if n == nil {
		return 0
	}
	return eth.Quantity(*n)
}
