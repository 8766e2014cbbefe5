package feed

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
)

// mark is an event's place as a client knows it.
type mark struct {
	block uint64
	index int64 // -1 is before all that the block has
}

func (m mark) before(other mark) bool {
	return cmp.Or(cmp.Compare(m.block, other.block), cmp.Compare(m.index, other.index)) < 0
}

// Bounds is where one subscription starts and ends.
type Bounds struct {
	after *mark  // nil starts at the head
	seen  bool   // after is an event that the client has had
	last  uint64 // the last block

	position event.Position  // the start within the block of after, where a cursor gives it
	least    int64           // the lowest order that is wanted
	end      event.Timestamp // of the last block, once a replay has found it
	anyAge   bool            // REPLAY_MAX_BLOCKS does not apply
	checked  bool
	resets   uint64 // the chain's, when the start was checked
}

// ParseRange reads fromBlock and toBlock.
func ParseRange(raw json.RawMessage) (*Bounds, error) {
	var params eth.RangeParams
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	blocks, err := params.Range()
	b := &Bounds{last: math.MaxUint64}
	if blocks.To != eth.Latest {
		b.last = uint64(blocks.To)
	}
	if blocks.From > 0 { // Go's client sends 0 unasked
		b.after = &mark{uint64(blocks.From), -1}
	}
	return b, err
}

// parseBounds reads the range and `after`, which is a cursor, or names an event by its
// block and by its type's index. It returns nil if they bound nothing.
func parseBounds(raw json.RawMessage, numbering Numbering) (*Bounds, error) {
	var params struct {
		After after `json:"after"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	b, err := ParseRange(raw)
	if err != nil {
		return nil, err
	}
	if c := params.After.cursor; c != nil {
		b.anyAge = numbering.WholeLife && c.Position != event.Position{}
		return b.From(*c), nil
	}
	if params.After.fields != nil && numbering.Start == nil {
		seen, err := parseMark(params.After.fields, numbering)
		if err != nil {
			return nil, fmt.Errorf("after.%w", err)
		}
		// A client that resumes may well repeat its first params.
		if b.after == nil || b.after.before(seen) {
			b.after, b.seen = &seen, true
		}
	}
	if *b == (Bounds{last: math.MaxUint64}) {
		return nil, nil
	}
	return b, nil
}

// after is the param of that name, in one of its two forms.
type after struct {
	cursor *event.Cursor
	fields map[string]json.RawMessage
}

func (a *after) UnmarshalJSON(raw []byte) error {
	var target any = &a.fields
	if raw[0] == '"' {
		target = &a.cursor
	}
	if err := jsonrpc.Decode(raw, target); err != nil {
		return fmt.Errorf("after: %w", err)
	}
	return nil
}

// parseMark also takes the names that a header and ethers 6 have for the
// fields, so that any of them can be passed as it is. So can a late event.
func parseMark(fields map[string]json.RawMessage, numbering Numbering) (mark, error) {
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
	if err != nil || numbering.Field == "" {
		return mark{uint64(block) + 1, -1}, err
	}
	n, err := read(numbering.Field, "index")
	return mark{uint64(block), numbering.Order(n)}, err
}

// From returns the bounds with their start moved on to a cursor, if that is later.
func (b *Bounds) From(c event.Cursor) *Bounds {
	if b == nil {
		b = &Bounds{last: math.MaxUint64}
	}
	start := mark{c.Block, -1}
	if c.Position.Time < 0 {
		start.index, c.Position = int64(^c.Position.Time), event.Position{}
	}
	if b.after == nil || b.after.before(start) {
		b.after = &start
	}
	b.position = c.Position
	return b
}

// start returns the cursor from which [Bounds.From] makes the same start.
func (b *Bounds) start() event.Cursor {
	if b.after.index < 0 {
		return event.Cursor{Block: b.after.block, Position: b.position}
	}
	return event.Cursor{Block: b.after.block, Position: event.Position{Time: ^event.Timestamp(b.after.index)}}
}

func (b *Bounds) ends() bool { return b != nil && b.last != math.MaxUint64 }

// Resumes reports whether they have a start. They may be nil.
func (b *Bounds) Resumes() bool { return b != nil && b.after != nil }

// FirstBlock returns the block in which bounds that resume start.
func (b *Bounds) FirstBlock() uint64 { return b.after.block }

// trim returns those of the hits that are within the bounds.
func (b *Bounds) trim(hits []hit) []hit {
	if b == nil {
		return hits
	}
	for b.after != nil && len(hits) > 0 && (!b.after.before(hits[0].mark) || hits[0].index < b.least) {
		hits = hits[1:]
	}
	// The block of an old event may be too low, if its type's rows have none.
	isPast := func(h hit) bool { return h.block > b.last || b.end != 0 && h.position.Time > b.end }
	if end := slices.IndexFunc(hits, isPast); end >= 0 {
		return hits[:end]
	}
	return hits
}
