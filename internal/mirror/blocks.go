package mirror

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"
)

// BlockIndex is the index of a block's position: before its first transaction.
const BlockIndex = -2

// Block is a row of the blocks routes.
type Block struct {
	Number       uint64 `json:"number"`
	Hash         Hex    `json:"hash"`
	PreviousHash Hex    `json:"previous_hash"`
	Count        uint64 `json:"count"` // Hedera transactions of every kind
	Size         uint64 `json:"size"`
	GasUsed      uint64 `json:"gas_used"` // by its top-level results
	LogsBloom    Hex    `json:"logs_bloom"`
	HAPIVersion  string `json:"hapi_version"`

	// Timestamp holds the times of the first and the last transaction.
	Timestamp struct{ From, To Timestamp } `json:"timestamp"`
}

// Position returns the block's place in the chain.
func (b Block) Position() Position { return Position{b.Timestamp.From, BlockIndex} }

// End returns the position after all that the block holds.
func (b Block) End() Position { return End(b.Timestamp.To) }

// Span returns the stretch that holds the block's transactions.
func (b Block) Span() Span { return Span{b.Position(), b.Timestamp.To} }

// Contradicts reports whether two blocks cannot be of one chain, where numbers
// and times are in the same order. The zero Block contradicts none.
func (b Block) Contradicts(other Block) bool {
	return b.valid() && other.valid() && cmp.Compare(b.Number, other.Number) != cmp.Compare(b.Timestamp.To, other.Timestamp.To)
}

func (b Block) valid() bool { return b.Timestamp.To != 0 }

type blockList struct {
	Blocks []Block `json:"blocks"`
}

func (l blockList) valid() bool {
	return l.Blocks != nil && !slices.ContainsFunc(l.Blocks, func(b Block) bool { return !b.valid() })
}

// Block returns the block with a decimal number, or a hash.
func (c *Client) Block(ctx context.Context, numberOrHash string) (Block, error) {
	block, err := lookup[Block](ctx, c, "blocks/{id}", numberOrHash, nil)
	if isRefusal(err) { // a number past its range gets 400
		err = ErrNotFound
	}
	return block, err
}

// BlockFrom returns the first block with at least the given number, if there is one.
func (c *Client) BlockFrom(ctx context.Context, number uint64) (block Block, found bool, err error) {
	blocks, _, err := c.blocks(ctx, "block.number", fmt.Sprint("gte:", number), 1)
	if err != nil || len(blocks) == 0 {
		return Block{}, false, err
	}
	return blocks[0], true, nil
}

// BlocksAt returns the first blocks that end at t or later, and how far the
// mirror node had settled.
func (c *Client) BlocksAt(ctx context.Context, t Timestamp, limit int) ([]Block, Timestamp, error) {
	return c.blocks(ctx, "timestamp", "gte:"+t.String(), limit)
}

// BlockAt returns the block that holds the time t, or else the first after it.
func (c *Client) BlockAt(ctx context.Context, t Timestamp) (Block, error) {
	blocks, _, err := c.BlocksAt(ctx, t, 1)
	if err != nil {
		return Block{}, err
	}
	if len(blocks) == 0 {
		return Block{}, fmt.Errorf("mirror node: no block at %s yet", t)
	}
	return blocks[0], nil
}

func (c *Client) blocks(ctx context.Context, param, bound string, limit int) ([]Block, Timestamp, error) {
	query := url.Values{param: {bound}, "order": {"asc"}, "limit": {strconv.Itoa(limit)}}
	got, settled, err := get[blockList](ctx, c, listRequest("blocks", query))
	return got.Blocks, settled, err
}
