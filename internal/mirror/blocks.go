package mirror

import (
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
)

// Block is a row of the blocks routes.
type Block struct {
	Number       uint64 `json:"number"`
	Hash         Hex    `json:"hash"`
	PreviousHash Hex    `json:"previous_hash"`
	Count        uint64 `json:"count"` // Hedera transactions of every kind
	Size         uint64 `json:"size"`
	GasUsed      uint64 `json:"gas_used"`
	LogsBloom    Hex    `json:"logs_bloom"`
	HAPIVersion  string `json:"hapi_version"`

	// Timestamp holds the times of the first and the last transaction.
	Timestamp struct{ From, To Timestamp } `json:"timestamp"`
}

func (b Block) valid() bool { return b.Timestamp.To != 0 }

type blockList struct {
	Blocks []Block `json:"blocks"`
}

func (l blockList) valid() bool {
	return l.Blocks != nil && !slices.ContainsFunc(l.Blocks, func(b Block) bool { return !b.valid() })
}

// Newest returns up to n of the newest blocks, oldest first.
func (c *Client) Newest(ctx context.Context, n int) ([]Block, error) {
	got, err := ask[blockList](ctx, c, c.node, request{"blocks", "blocks", url.Values{"order": {"desc"}, "limit": {strconv.Itoa(n)}}})
	if err != nil || len(got.Blocks) == 0 {
		return nil, err
	}
	c.node.horizon.observe(got.Blocks[0].Timestamp.To)
	slices.Reverse(got.Blocks)
	return got.Blocks, nil
}

// BlockAt returns the block that holds the time t, or else the first after it.
func (c *Client) BlockAt(ctx context.Context, t Timestamp) (Block, error) {
	query := url.Values{"timestamp": {"gte:" + t.String()}, "order": {"asc"}, "limit": {"1"}}
	got, _, err := get[blockList](ctx, c, request{"blocks", "blocks", query})
	if err != nil {
		return Block{}, err
	}
	if len(got.Blocks) == 0 {
		return Block{}, fmt.Errorf("mirror node: no block at %s: %w", t, ErrNotFound)
	}
	return got.Blocks[0], nil
}
