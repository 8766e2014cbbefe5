package chain

import (
	"context"
	"fmt"
	"math/big"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

const (
	// rememberGasPrice is well under the hour for which an exchange rate holds.
	rememberGasPrice = 10 * time.Minute
	gasPriceTimeout  = 2 * time.Second

	// fullBlocksPerBatch keeps a batch to a few seconds, at two requests a block.
	fullBlocksPerBatch = 10
)

// heads returns a reader of every block's header.
func (c *Chain) heads() Reader {
	return c.blockReader(mirror.PageSize, func(ctx context.Context, block mirror.Block) (any, error) {
		header := c.header(ctx, block)
		return &header, nil
	})
}

// fullBlocks returns a reader of every block with its transactions.
func (c *Chain) fullBlocks() Reader {
	var patient patience
	return c.blockReader(fullBlocksPerBatch, func(ctx context.Context, block mirror.Block) (any, error) {
		body, err := c.body(ctx, block)
		if err != nil || c.waits(&patient, body.state, block.Timestamp.To) {
			return nil, err
		}
		return c.fullBlock(ctx, block, body)
	})
}

// blockReader returns a reader of the values that convert makes of blocks. It
// returns nil for a block that is not ready.
func (c *Chain) blockReader(limit int, convert func(context.Context, mirror.Block) (any, error)) Reader {
	return func(ctx context.Context, after Position) (Batch, error) {
		span := c.span(after)
		blocks, err := c.blocksIn(ctx, span, limit)
		if err != nil {
			return Batch{}, err
		}
		batch := Batch{Reached: span.After}
		for _, block := range blocks {
			value, err := convert(ctx, block)
			if err != nil && len(batch.Events) == 0 {
				return Batch{}, err
			}
			if err != nil || value == nil {
				break
			}
			batch.Events = append(batch.Events, &Event{Position: block.Position(), Block: block.Number, Value: value})
			batch.Reached = block.End()
		}
		c.noteNews(len(batch.Events))
		batch.Seen = batch.Reached.Time
		batch.More = len(blocks) > 0 && len(batch.Events) == len(blocks) && batch.Seen < span.Through
		return batch, nil
	}
}

// blocksIn returns the first blocks that begin in span. They cost no request
// unless they are older than the recent ones.
func (c *Chain) blocksIn(ctx context.Context, span mirror.Span, limit int) (in []mirror.Block, err error) {
	if span.After.Time > span.Through {
		return nil, nil
	}
	blocks := c.recentFrom(span.After.Time)
	if blocks == nil {
		if blocks, err = c.olderBlocks(ctx, span.After.Time); err != nil {
			return nil, err
		}
	}
	for _, block := range blocks {
		if span.After.Before(block.Position()) && block.Timestamp.To <= span.Through && len(in) < limit {
			in = append(in, block)
		}
	}
	return in, nil
}

// olderBlocks returns a page of the blocks that end at t or later. It stops at
// a missing number, unless the mirror node has settled past it.
func (c *Chain) olderBlocks(ctx context.Context, t mirror.Timestamp) ([]mirror.Block, error) {
	blocks, settled, err := c.mirror.BlocksAt(ctx, t, mirror.PageSize)
	for i := 1; i < len(blocks); i++ {
		if blocks[i].Number != blocks[i-1].Number+1 && blocks[i].Timestamp.From > settled {
			return blocks[:i], err
		}
	}
	return blocks, err
}

func (c *Chain) header(ctx context.Context, block mirror.Block) eth.Header {
	h := eth.NewHeader()
	h.Number, h.Hash, h.ParentHash = eth.Quantity(block.Number), block.Hash.Hash(), block.PreviousHash.Hash()
	h.Timestamp, h.Size = block.Timestamp.From.Seconds(), eth.Quantity(block.Size)
	h.GasLimit, h.GasUsed = gasLimit(block.HAPIVersion), eth.Quantity(block.GasUsed)
	h.LogsBloom = block.LogsBloom.Bloom()
	if h.TransactionsRoot = h.Hash; block.Count == 0 {
		h.TransactionsRoot = eth.EmptyTrie()
	}
	if price := c.networkGasPrice(ctx); price.Sign() > 0 {
		h.BaseFeePerGas = weibars(price)
	}
	return h
}

// gasLimit returns the gas that the network's throttle allows in a block's time.
func gasLimit(hapiVersion string) eth.Quantity {
	var major, minor int
	_, _ = fmt.Sscanf(hapiVersion, "%d.%d", &major, &minor) // an unknown version is an old one
	if major > 0 || minor >= 69 {
		return 150_000_000
	}
	return 30_000_000
}

// networkGasPrice returns the present price in tinybars, or 0 if it is not
// known. No event is held back for want of it.
func (c *Chain) networkGasPrice(ctx context.Context) *big.Int {
	price, _ := c.gasPrice.get(ctx, struct{}{}, func() (uint64, time.Duration, error) {
		briefly, cancel := context.WithTimeout(ctx, gasPriceTimeout)
		defer cancel()
		if price, err := c.mirror.GasPrice(briefly, 0); err == nil {
			return price, rememberGasPrice, nil
		}
		return 0, time.Minute, ctx.Err()
	})
	return new(big.Int).SetUint64(price)
}

// weibars converts tinybars (8 decimals) to Ethereum's 18 decimals.
func weibars(tinybars *big.Int) *eth.Big {
	return (*eth.Big)(new(big.Int).Mul(tinybars, big.NewInt(1e10)))
}
