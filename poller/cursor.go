package poller

import (
	"context"
	"sync"
	"time"

	"subrelay/internal/event"
)

// Cursor is a feed that reads the chain onward from a position.
type Cursor struct {
	read    event.Reader
	deliver func(event.Batch)

	mu     sync.Mutex
	at     event.Position
	seen   event.Position
	behind time.Time // since when every batch has had more after it
}

// NewCursor returns a cursor that passes each batch after start to deliver.
func NewCursor(read event.Reader, start event.Position, deliver func(event.Batch)) *Cursor {
	return &Cursor{read: read, deliver: deliver, at: start, seen: start}
}

// Poll implements [Feed].
func (c *Cursor) Poll(ctx context.Context) (more bool, err error) {
	batch, err := c.read(ctx, c.Position())
	if err != nil {
		return false, err
	}
	// Deliver first: whoever reads Position may rely on all before it being out.
	c.deliver(batch)

	c.mu.Lock()
	defer c.mu.Unlock()
	c.at, c.seen.Time = batch.Reached, batch.Seen
	if !batch.More && !batch.Behind {
		c.behind = time.Time{}
	} else if c.behind.IsZero() {
		c.behind = time.Now()
	}
	return batch.More, nil
}

// Position returns the position through which all has been delivered.
func (c *Cursor) Position() event.Position {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.at
}

// Lag returns how much of the chain before head the cursor has yet to look at.
func (c *Cursor) Lag(head event.Position) time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.seen.Time <= 0 {
		return 0
	}
	return max(0, head.Time.Sub(c.seen.Time))
}

// BehindFor returns how long the cursor has been reading without catching up.
func (c *Cursor) BehindFor() time.Duration {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.behind.IsZero() {
		return 0
	}
	return time.Since(c.behind)
}
