package feed

import (
	"context"
	"encoding/json"
	"fmt"
	"sort"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/match/where"
	"subrelay/internal/source/mirror"
)

// Type is a subscription type that chooses among events of the chain. The params
// where, fromBlock, toBlock and after are read for it.
type Type interface {
	Name() string

	// Kinds returns the kinds of event that its filters may select. It is called once.
	Kinds() []*stream.Kind

	Parse(params json.RawMessage) (Filter, error)

	Numbering() Numbering
}

// Numbering is the field of a result that numbers the events within a block. It is
// zero for a type that has one event a block.
type Numbering struct {
	Field string

	// Order gives the [stream.Source.Order] of a number, and Number is its inverse.
	Order  func(eth.Quantity) int64
	Number func(order int64) eth.Quantity

	// Start is set if results have no block. It reads the type's own ways to start, among
	// them after as an object, and returns nil if the params have none.
	Start func(params json.RawMessage) (*Start, error)

	// WholeLife lets any start but a block be further back than REPLAY_MAX_BLOCKS.
	WholeLife bool
}

// Start is one that must be looked up.
type Start struct {
	Locate func(context.Context) (event.Cursor, error)

	// Order is the least that an event must have, since the cursor may be before it.
	Order int64
}

// Filter is what some params select. Its group keeps it, so it should hold little.
type Filter interface {
	// Key is equal for params that select the same results, the condition aside.
	Key() string

	Kinds() stream.Set

	// Keys file it in the index. They may find too much: empty ones find every event.
	Keys() match.Keys

	// Form returns the result for an event, or nil if it does not match. In a
	// stored subscription it is given events of other kinds too.
	Form(*match.Candidate) *match.Form

	Options() Options
}

// Options is what sets some filters apart.
type Options struct {
	// Size is the heap bytes of its lists, and of whatever else grows with its params,
	// the condition aside. They count against the memory limits.
	Size int

	// Routes takes the place of its keys, if it is made of other filters. The condition may be nil.
	Routes func(*where.Condition) []match.Route
	// Queries returns some that have the mirror node skip events that cannot match.
	Queries func() []mirror.LogQuery

	// Narrow returns readers that together give all of a kind's events that can match, or
	// none if only a reader of all can. A kind that is announced must have some.
	Narrow func(kind stream.Set) []stream.Narrow

	// Prepare looks up what the filter needs before it is first used. Its error is a client's.
	Prepare func(context.Context) error

	// Hashes is the transactions whose rejection it must hear of, though no list has that.
	Hashes []eth.Hash

	// Pack makes each result an array.
	Pack Packing

	// Late returns a result as it is sent late to one who has got as far as a cursor.
	// Without it, the result says where to resume in its type's [Numbering].
	Late func(result []byte, furthest event.Cursor) []byte

	// Check is that of a [types.Request].
	Check func(context.Context) error

	// Names returns the addresses and topics that a search finds it by.
	Names func() []string
}

// Packing returns how many of some events go in the first array.
type Packing func([]hit) int

// ByBlock makes an array of each block's events.
func ByBlock() Packing {
	return func(hits []hit) int {
		return sort.Search(len(hits), func(i int) bool { return hits[i].block > hits[0].block })
	}
}

// AtMost makes arrays of up to n events.
func AtMost(n int) Packing { return func(hits []hit) int { return min(len(hits), n) } }

// MarkLate adds the members of a late result to a JSON object.
func MarkLate(object []byte, resumeAfter string) []byte {
	return fmt.Appendf(nil, `%s,"late":true,"resumeAfter":%s}`, object[:len(object)-1], resumeAfter)
}
