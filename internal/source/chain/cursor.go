package chain

import (
	"context"
	"errors"
	"slices"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// CursorAt returns the cursor of a position. Its block is 0 unless that is recent.
func (c *Chain) CursorAt(p Position) event.Cursor {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, block := range slices.Backward(c.recent) {
		if block.Timestamp.From <= p.Time {
			return event.Cursor{Block: block.Number, Position: p}
		}
	}
	return event.Cursor{Position: p}
}

// IsPast reports whether a position is known to be after all that a block has.
func (c *Chain) IsPast(p Position, block uint64) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, b := range slices.Backward(c.recent) {
		if b.Number < block {
			break
		}
		if !p.Before(b.End()) || b.Number > block && b.Timestamp.From <= p.Time {
			return true
		}
	}
	return false
}

// ErrAhead refuses a start that the chain is not about to reach.
var ErrAhead = errors.New("the start is far ahead, so the network may have been reset")

// CursorAfter returns the cursor from which all that follows a time is read.
func (c *Chain) CursorAfter(ctx context.Context, t event.Timestamp) (event.Cursor, error) {
	if head, _ := c.Head(); t >= head.Timestamp.To {
		return event.Cursor{Block: head.Number, Position: event.End(t)}, nil
	}
	block, err := c.blockAt(ctx, t+1)
	return event.Cursor{Block: block.Number, Position: event.End(max(t, block.Timestamp.From-1))}, err
}

// exactFor is how far before the settled time [Chain.Number] is still exact.
const exactFor = 2 * time.Minute

// Number gives events, which are in order, their blocks. In the distant past it looks up
// only the first, and the others get that one too. A cursor needs no more.
func (c *Chain) Number(ctx context.Context, events []*Event) error {
	var block mirror.Block
	exactFrom := c.Settled().Add(-exactFor)
	for i, e := range events {
		if t := e.Position.Time; i == 0 || t > block.Timestamp.To && t > exactFrom {
			var err error
			if block, err = c.blockAt(ctx, t); err != nil {
				return err
			}
		}
		e.Block = block.Number
	}
	return nil
}

// Mirror returns the client that the chain is read with.
func (c *Chain) Mirror() *mirror.Client { return c.mirror }
