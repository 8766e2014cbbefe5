package simnet

import "time"

// Reset starts a new chain, on this node and its replicas, as when a test
// network is wiped. It has one empty block, number 0, which is later than any
// of the old chain, so all hashes differ. Entities stay. [Node.Rewind],
// [Node.Hold] and [Node.KeepFrom] are undone, since they name old blocks.
func (n *Node) Reset() {
	c := n.chain
	c.mu.Lock()
	defer c.mu.Unlock()
	began := max(timestampOf(time.Now()), c.head().to+1)
	c.blocks, c.txs, c.logs = nil, nil, nil
	clear(c.blockByHash)
	clear(c.txsByKey)
	for _, e := range c.entities {
		e.logs, e.messages, e.sequence = nil, nil, 0
	}
	for _, v := range c.views {
		v.oldest, v.head, v.released = 0, endOfTime, everything()
	}
	c.mine(time.Unix(0, int64(began)), nil)
}
