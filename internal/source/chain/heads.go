package chain

import (
	"context"
	"fmt"
	"math/big"

	"subrelay/internal/eth"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
)

// Heads returns a reader of every block's header. A header waits a moment for
// its logs, and then goes without a bloom.
func (c *Chain) Heads() Reader {
	var waiting wait
	return c.blockReader(func(ctx context.Context, blocks []mirror.Block) (headers []any, err error) {
		for _, b := range c.bloomsOf(ctx, blocks) {
			if c.waits(&waiting, min(b.logState, holed), b.block.Timestamp.To) {
				break
			}
			header, err := c.header(ctx, &b)
			if err != nil {
				return headers, err
			}
			headers = append(headers, &header)
		}
		return headers, ctx.Err()
	})
}

// bloomsOf is loadLogsOf for heads, which go on when the logs cannot be had.
func (c *Chain) bloomsOf(ctx context.Context, blocks []mirror.Block) []blockLogs {
	shown, err := c.horizonFor(ctx, blocks...)
	if budget.IsLive(ctx) {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, shortWait)
		defer cancel()
	}
	if err == nil {
		if all, err := c.loadLogsOf(ctx, blocks, shown); err == nil {
			return all
		}
	}
	all := make([]blockLogs, len(blocks))
	for i, block := range blocks {
		all[i] = blockLogs{block: block, logState: unfinished}
	}
	return all
}

// FullBlocks returns a reader of every block with its transactions.
func (c *Chain) FullBlocks() Reader {
	var waiting wait
	return c.blockReader(func(ctx context.Context, blocks []mirror.Block) (full []any, err error) {
		all, err := c.contentsFrom(ctx, blocks)
		for _, b := range all {
			if c.waits(&waiting, b.state, b.block.Timestamp.To) {
				break
			}
			block, err := c.fullBlock(ctx, b)
			if err != nil {
				return full, err
			}
			full = append(full, block)
		}
		return full, err
	})
}

func (c *Chain) fullBlock(ctx context.Context, b *contents) (*eth.Block[*eth.Transaction], error) {
	header, err := c.header(ctx, &b.blockLogs)
	if err != nil {
		return nil, err
	}
	transactions, err := convertAll(ctx, b.listed(), c.transaction)
	return newBlock(header, transactions, b), err
}

func newBlock[T eth.Hash | *eth.Transaction](header eth.Header, transactions []T, b *contents) *eth.Block[T] {
	block := eth.NewBlock(header, transactions)
	block.Incomplete = b.state != whole
	return block
}

// blockReader returns a reader of the values that convert makes of blocks: one
// for each, up to the first that is not ready.
func (c *Chain) blockReader(convert func(context.Context, []mirror.Block) ([]any, error)) Reader {
	return func(ctx context.Context, after Position) (Batch, error) {
		span := c.Span(after)
		batch := Batch{Reached: span.After, Seen: span.After.Time}
		blocks, err := c.blocksIn(ctx, span, mirror.Block.Position)
		if err != nil || len(blocks) == 0 {
			return batch, err
		}
		values, err := convert(ctx, blocks)
		if len(values) == 0 {
			return batch, err
		}
		for i, value := range values {
			batch.Events = append(batch.Events, &Event{Position: blocks[i].Position(), Block: blocks[i].Number, Value: value})
		}
		c.announce(batch.Events)
		batch.Reached = blocks[len(values)-1].End()
		batch.Seen = batch.Reached.Time
		batch.More = err == nil && batch.Seen < span.Through
		return batch, nil
	}
}

// blocksIn returns about a page of the blocks that have a certain point, such as
// their start, in span. They cost no request unless they are older than the recent ones.
func (c *Chain) blocksIn(ctx context.Context, span mirror.Span, point func(mirror.Block) Position) (in []mirror.Block, err error) {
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
		if span.After.Before(point(block)) && block.Timestamp.To <= span.Through && len(in) < mirror.PageSize {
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

func (c *Chain) header(ctx context.Context, b *blockLogs) (eth.Header, error) {
	h, block := eth.NewHeader(), &b.block
	h.Number, h.Hash, h.ParentHash = eth.Quantity(block.Number), block.Hash.Hash(), block.PreviousHash.Hash()
	h.Timestamp, h.Size = eth.Quantity(block.Timestamp.From.Seconds()), eth.Quantity(block.Size)
	h.GasLimit, h.GasUsed = gasLimit(block.HAPIVersion), eth.Quantity(block.GasUsed)
	h.LogsBloom = b.bloom
	h.TransactionsRoot = h.Hash
	if block.Count == 0 {
		h.TransactionsRoot = eth.EmptyTrie()
	}
	price, err := c.gasPrice(ctx, block)
	if (*big.Int)(price).Sign() > 0 {
		h.BaseFeePerGas = price
	}
	return h, err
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
