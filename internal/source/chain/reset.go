package chain

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// A network that is reset starts again from block 0, and its clock goes on. So
// a time tells the two chains apart, and a block's number does not.

const (
	// mostAhead is how many blocks another source may be ahead of a head that is fresh.
	mostAhead = 100

	// formerNumbersFor is how long after a reset a number that the chain has yet
	// to reach again is taken for the former chain's.
	formerNumbersFor = 24 * time.Hour
)

// ErrReset says that a place is on the chain from before a reset.
var ErrReset = errors.New("the network has been reset: the start is on the chain from before")

// former is the chain from before the last reset.
type former struct {
	head      mirror.Block
	ended     time.Time
	succeeded mirror.Timestamp // the first time known to be of the next chain
}

// OnReset adds to what happens when the network is reset. The function must call
// change, in which the chain forgets the old ledger and takes the new head. It
// can so keep its readers from seeing one after the other. Call it before any poll.
func (c *Chain) OnReset(around func(change func())) {
	inner := c.aroundReset
	c.aroundReset = func(change func()) { around(func() { inner(change) }) }
}

// Resets returns how often the chain has been reset.
func (c *Chain) Resets() uint64 { return c.resets.Load() }

// isFormer reports whether a time is on the chain from before a reset. A read
// that was in flight then may still come with one.
func (c *Chain) isFormer(t mirror.Timestamp) bool {
	f := c.former.Load()
	return f != nil && t <= f.head.Timestamp.To
}

// reset starts again from the newest blocks of a new chain.
func (c *Chain) reset(blocks []mirror.Block) {
	c.aroundReset(func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		old, _ := c.head()
		c.former.Store(&former{old, time.Now(), blocks[0].Timestamp.From})
		c.resets.Add(1)
		c.recent, c.lead = nil, lead{}
		c.blindFrom, c.origin = time.Time{}, Position{}
		c.clearCaches()
		c.sightings.clear()
		c.givenUp.clear()
		c.prices.clear()
		c.doubts.clear()
		c.follower.Forget(old.Timestamp.To)
		c.extend(blocks)
	})
	c.cfg.Log.Warn("the network has been reset; following the new chain", "head", blocks[len(blocks)-1].Number)
}

// gap is how far a relay has got with blocks from its leader that do not join on
// to its head. They could be those of a longer chain.
type gap int

const (
	noGap        gap = iota
	gapSeen          // so it is to ask for the head itself
	gapUnchecked     // it has, and got no answer, so it takes the leader's word that there was no reset
)

// takes reports whether a leader's blocks are of this chain. If that is in
// doubt, the next poll asks the mirror node.
func (c *Chain) takes(u Update) bool {
	blocks := u.Blocks
	head, known := c.head()
	first := blocks[0]
	forks := func(b mirror.Block) bool {
		return b.Number == head.Number+1 && len(head.Hash) > 0 && len(b.PreviousHash) > 0 && !bytes.Equal(b.PreviousHash, head.Hash)
	}
	switch {
	case !known:
		return true
	case c.isFormer(first.Timestamp.To):
		return false
	case slices.ContainsFunc(blocks, head.Contradicts), slices.ContainsFunc(blocks, forks):
	case first.Number <= head.Number+1 || c.lead.gap == gapUnchecked && head.Timestamp.To >= u.Since:
		c.lead.gap = noGap
		return true
	default:
		c.lead.gap = gapSeen
	}
	c.lead.checked = time.Time{}
	return false
}

// CheckCursor returns [ErrReset] for a position from before the chain's first block.
func (c *Chain) CheckCursor(ctx context.Context, p Position) error {
	if p.Time == 0 {
		return nil
	}
	if c.isFormer(p.Time) {
		return ErrReset
	}
	first, err := c.blockByRef(ctx, 0)
	switch {
	case errors.Is(err, errNotFound):
		return nil
	case err == nil && p.Time < first.Timestamp.From-1:
		return ErrReset
	}
	return err
}

// CheckAhead refuses a start beyond the head that is likely to be from before a
// reset, since it could wait for months. A lookup that fails refuses nothing.
// A start that follows an event which the client has seen cannot be far ahead.
func (c *Chain) CheckAhead(ctx context.Context, start event.Cursor, seen bool) error {
	head, _ := c.Head()
	if err := c.CheckCursor(ctx, start.Position); errors.Is(err, ErrReset) {
		return err
	}
	if start.Block <= head.Number+1 {
		return nil
	}
	if f := c.former.Load(); f != nil && time.Since(f.ended) < formerNumbersFor && start.Block <= f.head.Number+mostAhead {
		if _, err := c.blockByRef(ctx, eth.BlockRef(start.Block-1)); errors.Is(err, errNotFound) {
			return fmt.Errorf("%w, or beyond the newest block, %d (%#x)", ErrReset, head.Number, head.Number)
		}
	}
	if seen && start.Block-head.Number > mostAhead+uint64(max(0, ageOf(head))/(blockTime/2)) {
		return fmt.Errorf("the start is far beyond the newest block, %d (%#x): the network may have been reset", head.Number, head.Number)
	}
	return nil
}
