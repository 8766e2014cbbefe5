package mirror

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"strconv"
	"time"
)

const probeTimeout = 2 * time.Second

// Newest returns up to count of the newest blocks, oldest first. If every node
// shows a newer chain, the network has been reset, and they are that chain's.
func (c *Client) Newest(ctx context.Context, count int) (blocks []Block, err error) {
	var newer []*newerChainError
	err = c.try(ctx, request{}, func(n *node) (err error) {
		blocks, err = c.newestOf(ctx, n, count)
		if shown, ok := errors.AsType[*newerChainError](err); ok {
			newer = append(newer, shown)
		}
		return err
	})
	if len(newer) == len(c.failover.nodes) {
		c.reset(newer[0])
		return newer[0].blocks, nil
	}
	if err != nil || !c.failover.suspect(headOf(blocks)) {
		return blocks, err
	}
	for _, n := range c.failover.inOrder()[1:] {
		ctx, cancel := context.WithTimeout(ctx, probeTimeout)
		if other, _ := c.newestOf(ctx, n, count); headOf(other) > headOf(blocks) {
			blocks = other
			c.use(n, "stale head")
		}
		cancel()
	}
	return blocks, nil
}

func (c *Client) newestOf(ctx context.Context, n *node, count int) ([]Block, error) {
	// No block is that old: the bound only makes the URL new to any cache.
	bound := "gte:" + rand.N(Timestamp(time.Second)).String()
	limit := max(count, 1+neighbours)
	got, err := ask[blockList](ctx, c, n, listRequest("blocks", url.Values{"timestamp": {bound}, "order": {"desc"}, "limit": {strconv.Itoa(limit)}}))
	if err != nil || len(got.Blocks) == 0 {
		return nil, err
	}
	slices.Reverse(got.Blocks)
	c.mendBlocks("blocks", got.Blocks)
	blocks := placed(got.Blocks)
	if len(blocks) == 0 {
		return nil, fmt.Errorf("mirror node: blocks: %w", errMalformed)
	}
	blocks = blocks[max(0, len(blocks)-count):]
	if err := c.checkChain(ctx, n, blocks); err != nil {
		return nil, err
	}
	n.horizon.observe(headOf(blocks))
	c.failover.observe(blocks[len(blocks)-1])
	return blocks, nil
}

func headOf(blocks []Block) Timestamp {
	if len(blocks) == 0 {
		return 0
	}
	return blocks[len(blocks)-1].Timestamp.To
}

// checkChain refuses a node whose newest blocks are not of the chain that has
// been followed so far. Cursors would take its events for the next ones.
func (c *Client) checkChain(ctx context.Context, n *node, blocks []Block) error {
	known, witnesses := c.failover.newest(), blocks
	if known.valid() && blocks[0].Number > known.Number {
		witness, found, err := c.witnessOf(ctx, n, known)
		if err != nil {
			return err
		}
		if found {
			witnesses = []Block{witness}
		}
	}
	agrees := !slices.ContainsFunc(witnesses, known.Contradicts) && !c.failover.isFormer(blocks[len(blocks)-1])
	n.agrees.Store(agrees)
	switch {
	case agrees:
		return nil
	case witnesses[0].Supersedes(known): // the oldest, since one spoiled block is no new chain
		return &newerChainError{n, blocks}
	}
	return errAnotherChain
}

// witnessOf returns a node's block that tells whether its chain has a known one, as
// the newest blocks of a longer chain do not. That is its block of the same number.
// If it denies having one, as it may in error, it is its first from the same time.
func (c *Client) witnessOf(ctx context.Context, n *node, known Block) (witness Block, found bool, err error) {
	row, err := ask[blockRow](ctx, c, n, request{route: "blocks/{id}", id: fmt.Sprint(known.Number)})
	if err != nil && !isRefusal(err) {
		return Block{}, false, err
	}
	if same, ok := row.block(); ok && same.Number == known.Number && !row.needsNeighbours() && !c.failover.isFormer(same) {
		return same, true, nil
	}
	bound := "gte:" + known.Timestamp.To.Add(-rand.N(time.Millisecond)).String() // which no cache has seen
	got, err := ask[blockList](ctx, c, n, listRequest("blocks", url.Values{"timestamp": {bound}, "order": {"asc"}, "limit": {"1"}}))
	if err != nil || len(got.Blocks) == 0 || got.Blocks[0].needsNeighbours() {
		return Block{}, false, err
	}
	witness, found = got.Blocks[0].block()
	return witness, found, nil
}

// vet refuses a node that may not answer req. If what is known of the node is
// not enough, it asks for its head.
func (c *Client) vet(ctx context.Context, n *node, req request) error {
	if (n.agrees.Load() || !c.failover.newest().valid()) && n.horizon.shown() >= req.needs {
		return nil
	}
	blocks, err := c.newestOf(ctx, n, 1)
	if err == nil && headOf(blocks) < req.needs {
		return errBehind
	}
	return err
}
