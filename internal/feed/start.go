package feed

import (
	"context"
	"errors"
	"fmt"

	"subrelay/internal/event"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/types"
)

// CheckStart refuses a start that cannot be served. One that the mirror node
// fails to find for now is left for the replay to find.
func (f *Feeds) CheckStart(ctx context.Context, b *Bounds) error {
	f.cfg.Chain.AwaitHead(ctx)
	b.checked, b.resets = true, f.cfg.Chain.Resets()
	head, known := f.cfg.Chain.Head()
	if !known {
		return types.NoHead()
	}
	if b.after.block > head.Number {
		return f.cfg.Chain.CheckAhead(ctx, event.Cursor{Block: b.after.block, Position: b.position}, b.seen)
	}
	if most := f.cfg.MaxReplayBlocks; most > 0 && !b.anyAge && head.Number-b.after.block > most {
		oldest := head.Number - most
		return fmt.Errorf("the start is over %d blocks back (REPLAY_MAX_BLOCKS): the oldest block allowed is %d (%#x)", most, oldest, oldest)
	}
	_, err := f.locateStart(ctx, b.after.block, b.position)
	if mirror.IsPruned(err) || errors.Is(err, chain.ErrReset) {
		return err
	}
	return nil
}

// prepare makes the lookups that params cannot do without.
func (f *Feeds) prepare(ctx context.Context, p *Params) error {
	if prepare := p.Filter.Options().Prepare; prepare != nil {
		if err := prepare(ctx); err != nil {
			return err
		}
	}
	if p.start == nil {
		return nil
	}
	if _, known := f.cfg.Chain.Head(); !known {
		return types.NoHead()
	}
	c, err := p.start.Locate(ctx)
	switch {
	case mirror.IsPruned(err), errors.Is(err, chain.ErrAhead):
		return types.Invalid(err)
	case err != nil:
		return types.LookupFailed(err)
	case !p.Bounds.Resumes() || p.Bounds.position.Before(c.Position):
		p.Bounds = p.Bounds.From(c)
	}
	p.Bounds.least, p.Bounds.anyAge = p.start.Order, p.numbering.WholeLife
	if err := f.CheckStart(ctx, p.Bounds); err != nil {
		return types.Invalid(err)
	}
	return nil
}

// locateStart returns the position before a block, having checked a cursor's position in it.
func (f *Feeds) locateStart(ctx context.Context, block uint64, p event.Position) (event.Position, error) {
	start, err := f.cfg.Chain.Before(ctx, block)
	if err == nil && p.Before(start) { // a cursor of this chain seldom is
		err = f.cfg.Chain.CheckCursor(ctx, p)
	}
	return start, err
}

// resetSinceCheck reports whether a start was checked against the chain from before a reset.
func (f *Feeds) resetSinceCheck(b *Bounds) bool {
	return b != nil && b.checked && b.resets != f.cfg.Chain.Resets()
}
