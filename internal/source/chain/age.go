package chain

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// blockTime is about the time between two blocks.
const blockTime = 2 * time.Second

func ageOf(block mirror.Block) time.Duration {
	return time.Since(time.Unix(0, int64(block.Timestamp.To)))
}

// StaleFor returns how long the head has been older than [Config.MaxHeadAge].
// It goes by the head alone, so it holds whoever has supplied that.
func (c *Chain) StaleFor() time.Duration {
	head, known := c.Head()
	if !known || c.cfg.MaxHeadAge == 0 {
		return 0
	}
	return max(0, ageOf(head)-c.cfg.MaxHeadAge)
}

// Err returns why there is no current head, or nil.
func (c *Chain) Err() error {
	c.mu.Lock()
	err := c.err
	c.mu.Unlock()
	if stale := c.StaleFor(); err == nil && stale > 0 {
		return fmt.Errorf("mirror node: its newest block is %v old (MIRROR_NODE_MAX_HEAD_AGE)", (c.cfg.MaxHeadAge + stale).Round(time.Second))
	}
	return err
}

// syncProgress is what eth_syncing gives for a node that is behind.
type syncProgress struct {
	Starting eth.Quantity `json:"startingBlock"`
	Current  eth.Quantity `json:"currentBlock"`
	Highest  eth.Quantity `json:"highestBlock"`
}

// syncingMethod answers false unless the head is stale. The highest block is
// then an estimate, and above the current one, or clients would take it as done.
func (c *Chain) syncingMethod(ctx context.Context, params json.RawMessage) (any, error) {
	if _, err := c.blockNumberMethod(ctx, params); err != nil || c.StaleFor() == 0 {
		return false, err
	}
	head, _ := c.Head()
	current := eth.Quantity(head.Number)
	return syncProgress{current, current, current + eth.Quantity(max(1, ageOf(head)/blockTime))}, nil
}
