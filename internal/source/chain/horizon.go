package chain

import (
	"context"
	"time"

	"subrelay/internal/source/mirror"
)

// horizon is how much of the chain the mirror node is known to show. Its blocks
// can run ahead of all else, and a block says nothing of its native logs, so it
// takes the newest transaction to tell whether a block's rows are there.
type horizon struct {
	settled  mirror.Timestamp
	imported mirror.Timestamp // the time of the newest transaction, or 0 if that is not known

	afresh bool // what has been read before is not to be trusted
}

// visibility is what a horizon says of one block. It may say nothing.
type visibility struct {
	settled  bool // nothing more of it will ever show
	imported bool // its last transaction shows
	lagging  bool // that is known not to show yet
}

func (h horizon) of(block mirror.Block) visibility {
	v := visibility{settled: block.Timestamp.To <= h.settled}
	v.imported = v.settled || block.Count == 0 || block.Timestamp.To <= h.imported
	v.lagging = !v.imported && h.imported > 0
	return v
}

// lacking returns the readiness of a block that shows some rows of a kind, but
// fewer than it announces. If it has been imported, the announcement may be wrong.
func (v visibility) lacking(shown int) readiness {
	if shown == 0 && !v.imported {
		return absent
	}
	return unfinished
}

// horizonFor returns the horizon, asking for it only if it matters to the blocks.
func (c *Chain) horizonFor(ctx context.Context, blocks ...mirror.Block) (h horizon, err error) {
	h.settled = c.mirror.Settled()
	for _, block := range blocks {
		if !h.of(block).imported {
			through := max(c.Span(Position{}).Through, blocks[len(blocks)-1].Timestamp.To)
			h.imported, err = c.imports.GetSince(ctx, through, c.lastNews(), func() (t mirror.Timestamp, life time.Duration, err error) {
				_, err = c.insist(ctx, "newest transaction", "", func(ctx context.Context) (err error) {
					t, err = c.mirror.LastTransaction(ctx, through)
					return err
				})
				return t, min(forNow, c.cfg.PollInterval/2), err
			})
			break
		}
	}
	return h, err
}
