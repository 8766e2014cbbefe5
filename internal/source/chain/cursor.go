package chain

import (
	"slices"

	"subrelay/internal/event"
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
