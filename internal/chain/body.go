package chain

import (
	"context"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

// body is a block's transactions: its contract results, then the native
// transactions that are known only from their synthetic logs.
type body struct {
	records []*record
	state   readiness
}

func (c *Chain) body(ctx context.Context, block mirror.Block) (*body, error) {
	return c.bodies.get(ctx, block.Number, func() (*body, time.Duration, error) {
		b, settled, err := c.loadBody(ctx, block)
		switch {
		case err != nil || b.state != whole:
			return b, forNow, err
		case settled:
			return b, forGood, nil
		}
		return b, forAWhile, nil
	})
}

func (c *Chain) loadBody(ctx context.Context, block mirror.Block) (b *body, settled bool, err error) {
	results, horizon, err := c.allResults(ctx, block.Span())
	if err != nil {
		return nil, false, err
	}
	b, settled = &body{records: newRecords(block, results)}, horizon >= block.Timestamp.To

	// The block's total of gas tells whether its results are all there.
	var gas uint64
	for _, result := range results {
		gas += result.GasUsed
		b.state = max(b.state, resultReadiness(result, horizon))
	}
	if gas < block.GasUsed && !settled {
		if b.state = unfinished; len(results) == 0 {
			b.state = absent
		}
	}
	if uint64(len(results)) != block.Count {
		err = c.addSynthetic(ctx, block, b)
	}
	return b, settled, err
}

// allResults returns every result in span, and how far the mirror node had settled.
func (c *Chain) allResults(ctx context.Context, span mirror.Span) (all []mirror.Result, settled mirror.Timestamp, err error) {
	for {
		page, err := c.mirror.Results(ctx, span)
		if all = append(all, page.Rows...); err != nil || !page.More {
			return all, page.Settled, err
		}
		span.After = page.Reached
	}
}

func (c *Chain) addSynthetic(ctx context.Context, block mirror.Block, b *body) error {
	known := map[eth.Hash]bool{{}: true}
	for _, r := range b.records {
		known[r.Hash.Hash()] = true
	}
	for span := block.Span(); ; {
		page, err := c.mirror.Logs(ctx, mirror.LogQuery{}, span)
		for _, log := range page.Rows {
			if hash := log.TransactionHash.Hash(); !known[hash] {
				known[hash] = true
				b.records = append(b.records, syntheticRecord(block, log))
			}
		}
		if err != nil || !page.More {
			return err
		}
		span.After = mirror.End(page.Reached.Time) // one log of a transaction is enough
	}
}

func (c *Chain) fullBlock(ctx context.Context, block mirror.Block, b *body) (*eth.Block[*eth.Transaction], error) {
	transactions, err := convertAll(ctx, b.records, c.transaction)
	return eth.NewBlock(c.header(ctx, block), transactions), err
}
