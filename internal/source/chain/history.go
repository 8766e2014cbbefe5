package chain

import (
	"context"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
)

// newBlocks is how many of the newest blocks a read takes any node to have.
const newBlocks = 3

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
