package mirror

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"slices"
	"strconv"

	"subrelay/internal/event"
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

	endGuessed bool // so another answer may give another
}

// Position returns the block's place in the chain.
func (b Block) Position() Position { return Position{Time: b.Timestamp.From, Index: BlockIndex} }

// End returns the position after all that the block holds.
func (b Block) End() Position { return event.End(b.Timestamp.To) }

// Span returns the stretch that holds the block's transactions.
func (b Block) Span() Span { return Span{After: b.Position(), Through: b.Timestamp.To} }

// Contradicts reports whether two blocks cannot be of one chain, where numbers
// and times are in the same order. The zero Block contradicts none, nor does
// one whose end was unreadable.
func (b Block) Contradicts(other Block) bool {
	if b.endGuessed || other.endGuessed {
		return false
	}
	return b.valid() && other.valid() && cmp.Compare(b.Number, other.Number) != cmp.Compare(b.Timestamp.To, other.Timestamp.To)
}

// Supersedes reports whether b is of a chain that began after the other's: it
// is later, and yet its number is no higher.
func (b Block) Supersedes(other Block) bool {
	return b.Contradicts(other) && b.Timestamp.From > other.Timestamp.To
}

func (b Block) valid() bool { return b.Timestamp.To != 0 }

type blockList struct {
	Blocks []blockRow `json:"blocks"`
}

func (l *blockList) valid() bool { return l.Blocks != nil }

func (l *blockList) inspect(c *Client, req request) {
	for i := range l.Blocks {
		l.Blocks[i].inspect(c, req)
	}
}

// Block returns the block with a decimal number, or a hash.
func (c *Client) Block(ctx context.Context, numberOrHash string) (Block, error) {
	const route = "blocks/{id}"
	req := request{route: route, id: numberOrHash, prunable: true}
	if number, err := strconv.ParseUint(numberOrHash, 10, 63); err == nil {
		req.reach.block = &number
	}
	row, _, err := get[blockRow](ctx, c, req)
	if isRefusal(err) { // a number past its range gets 400
		err = ErrNotFound
	}
	if err != nil {
		return Block{}, err
	}
	if number := req.reach.block; number != nil && (row.Number == nil || *row.Number != *number) {
		row.renumber(*number)
		c.report(route, &row)
	}
	block, ok := row.block()
	switch former := ok && c.failover.isFormer(block); {
	case former && req.reach.block == nil:
		return Block{}, ErrNotFound
	case ok && !former && !row.needsNeighbours():
		return block, nil
	}
	return c.listedBlock(ctx, &row)
}

// listedBlock finds a block in a list, where its neighbours can mend it.
func (c *Client) listedBlock(ctx context.Context, row *blockRow) (Block, error) {
	var blocks []Block
	var err error
	if row.Number != nil {
		blocks, _, err = c.blocks(ctx, reach{block: row.Number}, 1)
	} else if t := cmp.Or(row.Timestamp.From, row.Timestamp.To, row.named()); t != 0 {
		blocks, _, err = c.BlocksAt(ctx, t, 1)
	}
	if err != nil {
		return Block{}, err
	}
	if len(blocks) == 0 || (row.Number != nil && blocks[0].Number != *row.Number) {
		return Block{}, ErrNotFound
	}
	return blocks[0], nil
}

// BlockFrom returns the first block with at least the given number, if there
// is one. A number before every node's history gives a [*PrunedError].
func (c *Client) BlockFrom(ctx context.Context, number uint64) (block Block, found bool, err error) {
	blocks, _, err := c.blocks(ctx, reach{block: &number}, 1)
	if err != nil || len(blocks) == 0 {
		return Block{}, false, err
	}
	return blocks[0], true, nil
}

// BlocksAt returns the first blocks that end at t or later, and how far the
// mirror node had settled.
func (c *Client) BlocksAt(ctx context.Context, t Timestamp, limit int) ([]Block, Timestamp, error) {
	return c.blocks(ctx, reach{time: t}, limit)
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

// beginsAt reports whether the list's first block is the very one asked for.
func (l *blockList) beginsAt(from reach) bool {
	if len(l.Blocks) == 0 || l.Blocks[0].Number == nil {
		return false
	}
	first := &l.Blocks[0]
	if from.block != nil {
		return *first.Number == *from.block
	}
	return first.Timestamp.From != 0 && first.Timestamp.From-1 <= from.time
}

// blocks returns the first blocks from a number, or that end at a time or later.
func (c *Client) blocks(ctx context.Context, from reach, limit int) ([]Block, Timestamp, error) {
	param, least := "timestamp", from.time.String()
	if from.block != nil {
		param, least = "block.number", fmt.Sprint(*from.block)
	}
	fetch := func(operator, order string, limit int) ([]blockRow, Timestamp, error) {
		query := url.Values{param: {operator + least}, "order": {order}, "limit": {strconv.Itoa(limit)}}
		req := listRequest("blocks", query)
		req.reach = from
		req.evident = func(got any, _ Timestamp) bool { return order == "desc" || got.(*blockList).beginsAt(from) }
		got, settled, err := get[blockList](ctx, c, req)
		return got.Blocks, settled, err
	}
	rows, settled, err := fetch("gte:", "asc", limit)
	if err != nil || inGoodOrder(rows) {
		return placed(rows), settled, err
	}
	if limit+neighbours <= PageSize && len(rows) >= limit {
		if rows, settled, err = fetch("gte:", "asc", limit+neighbours); err != nil {
			return nil, 0, err
		}
	}
	before, _, err := fetch("lt:", "desc", neighbours)
	if err != nil {
		return nil, 0, err
	}
	slices.Reverse(before)
	rows = slices.Concat(before, rows)
	c.mendBlocks("blocks", rows)
	blocks := placed(rows[len(before):])
	return blocks[:min(limit, len(blocks))], settled, nil
}
