package chain

import (
	"context"
	"encoding/json"
	"errors"
	"slices"
	"strconv"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/memory"
	"subrelay/internal/source/mirror"
)

var (
	// errNotFound is the answer for a block or a transaction that does not exist.
	errNotFound = errors.New("not found")

	// errLagging is the answer where a part would pass for the whole.
	errLagging = errors.New("the mirror node shows a block without all of its logs")
)

// awaitWhole calls look until it reports that what it sees is whole, or a read
// has waited long enough.
func awaitWhole(ctx context.Context, look func() (isWhole bool, err error)) error {
	for until := time.Now().Add(shortWait); ; {
		if isWhole, err := look(); isWhole || err != nil || !time.Now().Before(until) {
			return err
		}
		if err := sleep(ctx, forNow); err != nil {
			return err
		}
	}
}

// readContents returns a block's contents, or after a moment those that are visible.
func (c *Chain) readContents(ctx context.Context, find blockFinder, named json.RawMessage) (b *contents, err error) {
	block, err := find(ctx, named)
	if err != nil {
		return nil, err
	}
	if _, known := c.contents.Peek(block.Number); !known {
		c.noteRead(ctx, block)
	}
	err = awaitWhole(ctx, func() (bool, error) {
		b, err = c.contentsOf(ctx, block)
		return err == nil && b.state == whole, err
	})
	if err == nil {
		err = memory.Grow(ctx, b.size())
	}
	return b, err
}

func (c *Chain) readBlock(ctx context.Context, b *contents, full bool) (any, error) {
	if full {
		return c.fullBlock(ctx, b)
	}
	var hashes []eth.Hash
	for _, r := range b.listed() {
		hashes = append(hashes, r.hash)
	}
	header, err := c.header(ctx, &b.blockLogs)
	return newBlock(header, hashes, b), err
}

func readCount(_ context.Context, b *contents) (eth.Quantity, error) {
	return eth.Quantity(len(b.listed())), nil
}

func (c *Chain) readReceipts(ctx context.Context, b *contents) ([]*eth.Receipt, error) {
	if b.state > holed {
		return nil, errLagging
	}
	return convertAll(ctx, b.listed(), c.receipt)
}

// readTransactionAt returns the transaction that has an index. On an old mirror
// node, whose indexes have gaps, that need not be its place in the list.
func (c *Chain) readTransactionAt(ctx context.Context, b *contents, index eth.Quantity) (*eth.Transaction, error) {
	for _, r := range b.listed() {
		if r.index == uint64(index) {
			return c.transaction(ctx, r)
		}
	}
	return nil, errNotFound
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

// rememberBlock lets findBlock find one by either of its names.
func (c *Chain) rememberBlock(block mirror.Block) {
	if len(block.Hash) > 0 {
		c.blocks.Put(strconv.FormatUint(block.Number, 10), block, forGood)
		c.blocks.Put(block.Hash.Hash().String(), block, forGood)
	}
}

// findBlock looks among the recent blocks, then asks for the one with that id.
func (c *Chain) findBlock(ctx context.Context, id string, is func(mirror.Block) bool) (mirror.Block, error) {
	c.mu.Lock()
	recent := c.recent
	c.mu.Unlock()
	if i := slices.IndexFunc(recent, is); i >= 0 {
		return recent[i], nil
	}
	block, err := c.blocks.Get(ctx, id, func() (mirror.Block, time.Duration, error) {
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
