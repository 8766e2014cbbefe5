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
