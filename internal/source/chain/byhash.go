package chain

import (
	"context"
	"errors"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// recordByHash returns a transaction as the contents of its block have it. It
// waits a moment for a block that is not whole, and longer for a transaction
// that a client has been told of.
func (c *Chain) recordByHash(ctx context.Context, hash eth.Hash) (*execution, error) {
	_, announced := c.sightings.find(hash)
	for began := time.Now(); ; {
		b, r, err := c.findExecution(ctx, hash)
		if err != nil {
			return nil, err
		}
		// A log whose result is still to come looks like a native transaction's.
		missing := r == nil || r.role == native && b.lacksResults
		limit := shortWait
		if missing && announced {
			limit = min(longWait, max(limit, c.cfg.SettleWindow))
		}
		if b == nil || b.state == whole || time.Since(began) >= limit {
			if r == nil {
				return nil, errNotFound
			}
			return r, nil
		}
		if err := sleep(ctx, forNow); err != nil {
			return nil, err
		}
	}
}

// findExecution returns the block that should hold a transaction, and its execution
// there. Either may be nil.
func (c *Chain) findExecution(ctx context.Context, hash eth.Hash) (b *contents, r *execution, err error) {
	if seen, ok := c.sightings.find(hash); ok {
		block, err := c.blockByRef(ctx, eth.BlockRef(seen.block))
		if err == nil {
			b, err = c.contentsOf(ctx, block)
		}
		if err != nil && !errors.Is(err, errNotFound) {
			return nil, nil, err
		}
		if b != nil {
			r = b.find(hash)
		}
		if r != nil && r.role != rejected {
			return b, r, nil
		}
	}
	// One that was rejected may have run since.
	switch result, err := c.resultOf(ctx, hash); {
	case r != nil && (result == nil || wasRejected(result) && result.Timestamp <= r.Timestamp):
		return b, r, nil
	case err != nil:
		return nil, nil, err
	case result != nil:
		return c.executionOf(ctx, result)
	case b != nil:
		return b, nil, nil
	}
	return c.findByLog(ctx, hash)
}

// findByLog finds a native transaction, which has no result to look up.
func (c *Chain) findByLog(ctx context.Context, hash eth.Hash) (*contents, *execution, error) {
	t, err := c.firstLogs.GetSince(ctx, hash, c.lastNews(), func() (mirror.Timestamp, time.Duration, error) {
		log, _, err := c.mirror.FirstLog(ctx, hash)
		return log.Timestamp, forNow, err
	})
	if t == 0 {
		return nil, nil, err
	}
	b, err := c.contentsAt(ctx, t)
	if err != nil {
		return nil, nil, err
	}
	return b, b.find(hash), nil
}

// executionOf places a result in its block, whose list may lack it.
func (c *Chain) executionOf(ctx context.Context, result *mirror.Result) (*contents, *execution, error) {
	b, err := c.contentsAt(ctx, result.Timestamp)
	if err != nil {
		return nil, nil, err
	}
	return b, b.with(*result).find(result.Hash.Hash()), nil
}

func (c *Chain) contentsAt(ctx context.Context, t mirror.Timestamp) (*contents, error) {
	block, err := c.blockAt(ctx, t)
	if err != nil {
		return nil, err
	}
	return c.contentsOf(ctx, block)
}

// resultOf returns the mirror node's best result for a hash, or nil.
func (c *Chain) resultOf(ctx context.Context, hash eth.Hash) (*mirror.Result, error) {
	return c.results.GetSince(ctx, hash, c.lastNews(), func() (*mirror.Result, time.Duration, error) {
		result, err := c.mirror.Result(ctx, hash)
		if errors.Is(err, mirror.ErrNotFound) {
			return nil, forNow, nil
		}
		if err != nil {
			return nil, 0, err
		}
		life := forAWhile
		if wasRejected(&result) { // and a cache in front of the mirror node would say so for ten minutes
			life = 0
			if fresh, err := c.mirror.ResultAfresh(ctx, hash); err == nil {
				result = fresh
			}
		}
		result.Hash, result.Logs = hash[:], nil
		return &result, life, nil
	})
}
