package chain

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

// readPatience is how long a read waits for a block's results to catch up with
// the block. After that it answers with those that are visible.
const readPatience = 2 * time.Second

// errNotFound is the answer for a block or a transaction that does not exist.
var errNotFound = errors.New("not found")

func (c *Chain) readBlock(ctx context.Context, block mirror.Block, full bool) (any, error) {
	body, err := c.body(ctx, block)
	for until := time.Now().Add(readPatience); err == nil && body.state != whole && time.Now().Before(until); {
		select {
		case <-time.After(forNow):
			body, err = c.body(ctx, block)
		case <-ctx.Done():
			err = ctx.Err()
		}
	}
	if err != nil {
		return nil, err
	}
	if full {
		return c.fullBlock(ctx, block, body)
	}
	var hashes []eth.Hash
	for _, r := range body.records {
		hashes = append(hashes, r.Hash.Hash())
	}
	return eth.NewBlock(c.header(ctx, block), hashes), nil
}

func (c *Chain) blockByRef(ctx context.Context, ref eth.BlockRef) (mirror.Block, error) {
	if ref != eth.Latest {
		return c.findBlock(ctx, strconv.FormatInt(int64(ref), 10), func(b mirror.Block) bool { return b.Number == uint64(ref) })
	}
	c.AwaitHead(ctx)
	if head, ok := c.Head(); ok {
		return head, nil
	}
	return mirror.Block{}, errNotAsked
}

func (c *Chain) blockByHash(ctx context.Context, hash eth.Hash) (mirror.Block, error) {
	return c.findBlock(ctx, hash.String(), func(b mirror.Block) bool { return b.Hash.Hash() == hash })
}

// findBlock looks among the recent blocks, then asks for the one with that id.
func (c *Chain) findBlock(ctx context.Context, id string, is func(mirror.Block) bool) (mirror.Block, error) {
	c.mu.Lock()
	recent := c.recent
	c.mu.Unlock()
	if i := slices.IndexFunc(recent, is); i >= 0 {
		return recent[i], nil
	}
	block, err := c.blocks.get(ctx, id, func() (mirror.Block, time.Duration, error) {
		block, err := c.mirror.Block(ctx, id)
		if errors.Is(err, mirror.ErrNotFound) {
			return mirror.Block{}, forNow, nil
		}
		return block, forGood, err
	})
	if err == nil && block.Hash == nil {
		err = errNotFound
	}
	return block, err
}

func (c *Chain) transactionByHash(ctx context.Context, hash eth.Hash) (*eth.Transaction, error) {
	r, err := c.recordByHash(ctx, hash)
	if err != nil {
		return nil, err
	}
	return c.transaction(ctx, r)
}

func (c *Chain) receiptByHash(ctx context.Context, hash eth.Hash) (*eth.Receipt, error) {
	r, err := c.recordByHash(ctx, hash)
	if err != nil {
		return nil, err
	}
	return c.receipt(ctx, r)
}

func (c *Chain) recordByHash(ctx context.Context, hash eth.Hash) (*record, error) {
	r, err := c.records.getSince(ctx, hash, c.lastNews(), func() (*record, time.Duration, error) {
		r, err := c.loadRecord(ctx, hash)
		switch {
		case errors.Is(err, errNotFound):
			return nil, forNow, nil
		case err != nil || max(resultReadiness(r.Result, 0), r.logReadiness(0)) != whole:
			return r, forNow, err
		}
		return r, forAWhile, nil
	})
	if err == nil && r == nil {
		err = errNotFound
	}
	return r, err
}

func (c *Chain) loadRecord(ctx context.Context, hash eth.Hash) (*record, error) {
	result, err := c.mirror.Result(ctx, hash)
	if errors.Is(err, mirror.ErrNotFound) {
		return c.loadSynthetic(ctx, hash)
	}
	if err != nil {
		return nil, err
	}
	block, err := c.blockAt(ctx, result.Timestamp)
	if err != nil {
		return nil, err
	}
	body, err := c.body(ctx, block)
	if err != nil {
		return nil, err
	}
	var upToHere []mirror.Result
	for _, r := range body.records {
		if r.Timestamp < result.Timestamp && !r.synthetic {
			upToHere = append(upToHere, r.Result)
		}
	}
	return newRecords(block, append(upToHere, result))[len(upToHere)], nil
}

func (c *Chain) loadSynthetic(ctx context.Context, hash eth.Hash) (*record, error) {
	log, found, err := c.mirror.FirstLog(ctx, hash)
	if err != nil {
		return nil, err
	}
	// A log with a bloom is the EVM's, so its result is still to come.
	if !found || len(log.Bloom) > len(eth.Bloom{}) {
		return nil, errNotFound
	}
	block, err := c.blockAt(ctx, log.Timestamp)
	if err != nil {
		return nil, err
	}
	r := syntheticRecord(block, log)
	_, err = c.addLogs(ctx, []*record{r}, log.Timestamp)
	return r, err
}
