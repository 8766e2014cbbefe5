package mirror

import (
	"errors"
	"time"
)

var errWasReset = errors.New("the network has been reset meanwhile")

// newerChainError is the error of a node whose chain began after the one that is followed.
type newerChainError struct {
	node   *node
	blocks []Block // its newest
}

func (*newerChainError) Error() string { return errAnotherChain.Error() }

// Resets returns how often the client has gone over to a new chain.
func (c *Client) Resets() uint64 { return c.resets.Load() }

// Expect names a block that was learnt elsewhere, which the nodes must agree with.
func (c *Client) Expect(head Block) { c.failover.observe(head) }

// reset forgets the chain that has been followed, and follows a node's.
func (c *Client) reset(to *newerChainError) {
	head := to.blocks[len(to.blocks)-1]
	f := &c.failover
	f.mu.Lock()
	f.formerEnd, f.best, f.movedAt = f.best.Timestamp.To, head, time.Now()
	f.mu.Unlock()
	c.resets.Add(1)
	for _, n := range f.nodes {
		n.agrees.Store(n == to.node)
		n.horizon.clear()
		n.history.clear()
	}
	c.guesses.clear()
	c.witnesses.clear()
	c.holders.clear()
	to.node.horizon.observe(head.Timestamp.To)
	c.use(to.node, "network reset")
}

// isFormer reports whether a block is of a chain from before a reset. A cache
// in front of the mirror node can give one for its number, for ten minutes.
func (f *failover) isFormer(b Block) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	return b.Timestamp.To <= f.formerEnd
}
