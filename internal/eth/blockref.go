package eth

import (
	"encoding/json"
	"errors"
	"fmt"
)

// BlockRef names a block by its number, or as [Latest].
type BlockRef int64

// Latest is the newest block. Hedera's blocks are final at once, so "safe",
// "finalized" and "pending" name it too.
const Latest BlockRef = -1

// ParseBlockRef reads a block number or tag. Nothing, or null, is [Latest].
func ParseBlockRef(raw json.RawMessage) (BlockRef, error) {
	switch string(raw) {
	case "", "null", `"latest"`, `"safe"`, `"finalized"`, `"pending"`:
		return Latest, nil
	case `"earliest"`:
		return 0, nil
	}
	var n Quantity
	if err := n.UnmarshalJSON(raw); err != nil {
		return 0, fmt.Errorf(`want a block number, "latest" or "earliest", got %.40s`, raw)
	}
	return BlockRef(n), nil
}

// Range is the blocks that a filter spans, both ends included.
type Range struct{ From, To BlockRef }

// RangeParams is a [Range] as a client writes it.
type RangeParams struct {
	FromBlock json.RawMessage `json:"fromBlock"`
	ToBlock   json.RawMessage `json:"toBlock"`
}

// Range checks p and returns its range.
func (p RangeParams) Range() (r Range, err error) {
	if r.From, err = ParseBlockRef(p.FromBlock); err != nil {
		return r, fmt.Errorf("fromBlock: %w", err)
	}
	if r.To, err = ParseBlockRef(p.ToBlock); err != nil {
		return r, fmt.Errorf("toBlock: %w", err)
	}
	if r.To != Latest && r.From > r.To {
		return r, errors.New("fromBlock is after toBlock")
	}
	return r, nil
}
