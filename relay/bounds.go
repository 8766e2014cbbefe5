package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
)

// mark is an event's place as a client knows it.
type mark struct {
	block uint64
	index int64 // -1 is before all that the block has
}

func markOf(e *event.Event) mark {
	switch value := e.Value.(type) {
	case *eth.Log:
		return mark{e.Block, logOrder(value.LogIndex)}
	case *eth.Receipt:
		return mark{e.Block, eth.ReceiptOrder(value.TransactionIndex)}
	}
	return mark{e.Block, 0}
}

func logOrder(index eth.Quantity) int64 { return int64(index) }

func (m mark) before(other mark) bool {
	return cmp.Or(cmp.Compare(m.block, other.block), cmp.Compare(m.index, other.index)) < 0
}

// bounds is where one subscription starts and ends.
type bounds struct {
	after *mark  // nil starts at the head
	seen  bool   // after is an event that the client has had
	last  uint64 // the last block

	position event.Position // the start within the block of after, where a cursor gives it
	resets   uint64         // the chain's, when the start was checked
}

// parseRange reads fromBlock and toBlock.
func parseRange(raw json.RawMessage) (*bounds, error) {
	var params eth.RangeParams
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	blocks, err := params.Range()
	b := &bounds{last: math.MaxUint64}
	if blocks.To != eth.Latest {
		b.last = uint64(blocks.To)
	}
	if blocks.From > 0 { // Go's client sends 0 unasked
		b.after = &mark{uint64(blocks.From), -1}
	}
	return b, err
}

// parseBounds reads the range and `after`, which names an event by its block
// and by its type's index. It returns nil if they bound nothing.
func parseBounds(raw json.RawMessage, t eventType) (*bounds, error) {
	var params struct {
		After map[string]json.RawMessage `json:"after"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	b, err := parseRange(raw)
	if err != nil {
		return nil, err
	}
	if params.After != nil {
		seen, err := parseMark(params.After, t)
		if err != nil {
			return nil, fmt.Errorf("after.%w", err)
		}
		// A client that resumes may well repeat its first params.
		if b.after == nil || b.after.before(seen) {
			b.after, b.seen = &seen, true
		}
	}
	if *b == (bounds{last: math.MaxUint64}) {
		return nil, nil
	}
	return b, nil
}

// parseMark also takes the names that a header and ethers 6 have for the
// fields, so that any of them can be passed as it is. So can a late event.
func parseMark(fields map[string]json.RawMessage, t eventType) (mark, error) {
	if raw := fields["resumeAfter"]; raw != nil && string(raw) != "null" {
		fields = nil
		if err := jsonrpc.Decode(raw, &fields); err != nil {
			return mark{}, fmt.Errorf("resumeAfter: %w", err)
		}
	}
	read := func(name, other string) (n eth.Quantity, err error) {
		raw := fields[name]
		if raw == nil {
			raw = fields[other]
		}
		if raw == nil {
			return 0, errors.New(name + " is missing")
		}
		if err := n.UnmarshalJSON(raw); err != nil {
			return 0, fmt.Errorf("%s: %w", name, err)
		}
		return n, nil
	}
	block, err := read("blockNumber", "number")
	if err != nil || t.index == "" {
		return mark{uint64(block) + 1, -1}, err
	}
	n, err := read(t.index, "index")
	return mark{uint64(block), t.order(n)}, err
}

// startAt moves the start on to a cursor, if that is later.
func (b *bounds) startAt(c event.Cursor) {
	if start := (mark{c.Block, -1}); b.after == nil || b.after.before(start) {
		b.after = &start
	}
	b.position = c.Position
}

func (b *bounds) resumes() bool { return b != nil && b.after != nil }

// trim returns those of the matches that are within the bounds.
func (b *bounds) trim(matches []match) []match {
	for b.after != nil && len(matches) > 0 && !b.after.before(matches[0].mark) {
		matches = matches[1:]
	}
	if end := slices.IndexFunc(matches, func(m match) bool { return m.block > b.last }); end >= 0 {
		return matches[:end]
	}
	return matches
}

// checkStart refuses a start that cannot be served. One that the mirror node
// fails to find for now is left for the replay to find.
func (r *Relay) checkStart(ctx context.Context, b *bounds) error {
	r.cfg.Chain.AwaitHead(ctx)
	b.resets = r.cfg.Chain.Resets()
	head, known := r.cfg.Chain.Head()
	if !known {
		return noHead()
	}
	if b.after.block > head.Number {
		return r.cfg.Chain.CheckAhead(ctx, event.Cursor{Block: b.after.block, Position: b.position}, b.seen)
	}
	if most := r.cfg.MaxReplayBlocks; most > 0 && head.Number-b.after.block > most {
		oldest := head.Number - most
		return fmt.Errorf("the start is over %d blocks back (REPLAY_MAX_BLOCKS): the oldest block allowed is %d (%#x)", most, oldest, oldest)
	}
	_, err := r.locateStart(ctx, b.after.block, b.position)
	if mirror.IsPruned(err) || errors.Is(err, chain.ErrReset) {
		return err
	}
	return nil
}

// locateStart returns the position before a block, having checked a cursor's position in it.
func (r *Relay) locateStart(ctx context.Context, block uint64, p event.Position) (event.Position, error) {
	start, err := r.cfg.Chain.Before(ctx, block)
	if err == nil && p.Before(start) { // a cursor of this chain seldom is
		err = r.cfg.Chain.CheckCursor(ctx, p)
	}
	return start, err
}
