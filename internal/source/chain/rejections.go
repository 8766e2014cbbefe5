package chain

import (
	"context"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// unlistedIn returns an event for each of the blocks that has, within span, a
// failed transaction for the EVM with no result.
func (c *Chain) unlistedIn(ctx context.Context, blocks []*contents, span mirror.Span) (events []*Event, err error) {
	blocks = slices.DeleteFunc(slices.Clone(blocks), func(b *contents) bool { return uint64(len(b.executions)) == b.block.Count })
	if len(blocks) == 0 {
		return nil, nil
	}
	q := mirror.TransactionQuery{Types: []string{contractCall, contractCreate, ethereumTransaction}, Failed: true}
	failures, known, err := c.transactionsIn(ctx, q, span)
	for _, b := range blocks {
		var last mirror.Timestamp
		for _, failure := range takeThrough(&failures, b.block.End()) {
			listed := slices.ContainsFunc(b.results, func(r mirror.Result) bool { return r.Timestamp == failure.Timestamp })
			if !listed && failure.Timestamp >= b.block.Timestamp.From {
				last = failure.Timestamp
			}
		}
		if !known {
			last = min(b.block.Timestamp.To, span.Through)
		}
		if e := event.HintAt(last, b.block.Number); span.After.Before(e.Position) {
			events = append(events, e)
		}
	}
	return events, err
}

// withoutResends leaves out the rejections of transactions that had succeeded before.
func (c *Chain) withoutResends(ctx context.Context, executions []*execution) ([]*execution, error) {
	rejections := slices.DeleteFunc(slices.Clone(executions), func(r *execution) bool { return r.role != rejected || !r.Signed() })
	resent := make([]bool, len(rejections))
	err := lookUp(ctx, len(rejections), func(ctx context.Context, i int) error {
		r := rejections[i]
		if seen, _ := c.sightings.find(r.hash); seen.outcome == succeeded {
			resent[i] = seen.block < r.block.Number
			return nil
		}
		best, err := c.resultIfAny(ctx, r.hash)
		resent[i] = best != nil && best.Succeeded() && best.Timestamp < r.Timestamp
		return err
	})
	dropped := map[*execution]bool{}
	for i, r := range rejections {
		dropped[r] = resent[i]
	}
	return slices.DeleteFunc(executions, func(r *execution) bool { return dropped[r] }), err
}

// resultIfAny is resultOf for a stream, which must go on if the lookup keeps failing.
func (c *Chain) resultIfAny(ctx context.Context, hash eth.Hash) (result *mirror.Result, err error) {
	_, err = c.insist(ctx, "result", hash.String(), func(ctx context.Context) (err error) {
		result, err = c.resultOf(ctx, hash)
		return err
	})
	return result, err
}

// WithRejections returns a reader of what read gives, and of the receipts of those
// of the hashes that were rejected but not listed. It looks them up at first, and
// again after each [event.Hint].
func (c *Chain) WithRejections(read Reader, hashes []eth.Hash) Reader {
	if len(hashes) == 0 {
		return read
	}
	var checked mirror.Timestamp // all up to here was visible when the last round began
	return c.LookingUp(read, func() []eth.Hash { return hashes }, func(batch Batch) bool {
		if checked > 0 && batch.LastHint() <= checked {
			return false
		}
		checked = max(1, batch.Reached.Time, c.mirror.Settled())
		return true
	})
}

// LookingUp is [Chain.WithRejections] for a caller who says which batches call for lookups.
func (c *Chain) LookingUp(read Reader, hashes func() []eth.Hash, wanted func(Batch) bool) Reader {
	return (&rejectionFinder{chain: c, inner: read, hashes: hashes, wanted: wanted}).read
}

// rejectionFinder adds rejections to what a reader gives, by rounds of lookups.
type rejectionFinder struct {
	chain  *Chain
	inner  Reader
	hashes func() []eth.Hash
	wanted func(Batch) bool // reports whether a batch calls for a round

	left  []eth.Hash // of the round under way
	found map[eth.Hash]*Event

	// held is the batch that began the round, which follows heldAfter. To read a
	// newer one instead would begin another round, and so on for ever.
	held      Batch
	heldAfter Position
}

func (f *rejectionFinder) read(ctx context.Context, after Position) (Batch, error) {
	if len(f.left) == 0 || after != f.heldAfter {
		batch, err := f.inner(ctx, after)
		if err != nil || !f.wanted(batch) && len(f.left) == 0 {
			return f.complete(after, batch), err
		}
		f.left, f.held, f.heldAfter = f.hashes(), batch, after
		if f.found == nil {
			f.found = map[eth.Hash]*Event{}
		}
	}
	// A few at a time, so that a long list takes turns with other feeds.
	some := f.left[:min(len(f.left), lookupsAtOnce)]
	events := make([]*Event, len(some))
	if err := lookUp(ctx, len(some), func(ctx context.Context, i int) (err error) {
		events[i], err = f.chain.rejectionOf(ctx, some[i])
		return err
	}); err != nil {
		return Batch{}, err
	}
	for i, hash := range some {
		if events[i] != nil {
			f.found[hash] = events[i]
		}
	}
	f.left = f.left[len(some):]
	if len(f.left) > 0 {
		return Batch{Reached: after, Seen: after.Time, More: true}, nil
	}
	batch := f.complete(after, f.held)
	f.held = Batch{}
	return batch, nil
}

// complete adds to the batch after a position the rejections that belong in it.
func (f *rejectionFinder) complete(after Position, batch Batch) Batch {
	if len(f.found) == 0 {
		return batch
	}
	events := slices.Clone(batch.Events)
	for hash, e := range f.found {
		if !after.Before(e.Position) {
			delete(f.found, hash)
		} else if !batch.Reached.Before(e.Position) {
			events = append(events, e)
		}
	}
	batch.Events = event.InOrder(events)
	return batch
}

// rejectionOf returns the receipt of a transaction if it was rejected and has not run since.
func (c *Chain) rejectionOf(ctx context.Context, hash eth.Hash) (*Event, error) {
	if seen, _ := c.sightings.find(hash); seen.outcome != neverRan {
		return nil, nil
	}
	result, err := c.resultIfAny(ctx, hash)
	if result == nil || !wasRejected(result) {
		return nil, err
	}
	_, r, err := c.executionOf(ctx, result)
	if r == nil || r.role != rejected {
		return nil, err
	}
	receipt, err := c.receipt(ctx, r)
	return &Event{Position: r.Position(), Block: r.block.Number, Value: receipt}, err
}
