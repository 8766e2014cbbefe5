package event

import (
	"encoding/json"
	"slices"
	"sort"
	"sync"
)

// Event is one thing that happened. It is shared, and never changes.
type Event struct {
	Position Position
	Block    uint64

	// Value is what its type makes of it, or a [Hint]. It may encode itself with a
	// method JSON() []byte, and say what memory it takes with Size() int.
	Value any

	once    sync.Once
	encoded []byte
}

// Encoded returns an event whose JSON is known already.
func Encoded(at Position, block uint64, value any, encoded []byte) *Event {
	e := &Event{Position: at, Block: block, Value: value}
	e.once.Do(func() { e.encoded = encoded })
	return e
}

// JSON returns the event as a client gets it. It is encoded once, and every
// caller shares the bytes.
func (e *Event) JSON() []byte {
	e.once.Do(func() {
		if value, ok := e.Value.(interface{ JSON() []byte }); ok {
			e.encoded = value.JSON()
		} else {
			e.encoded, _ = json.Marshal(e.Value) // no type's value can fail to encode
		}
	})
	return e.encoded
}

// Size is about the memory that the event takes once it is encoded.
func (e *Event) Size() int {
	if value, ok := e.Value.(interface{ Size() int }); ok {
		return value.Size()
	}
	return 2 * len(e.JSON())
}

// Hint is the value of an event that is not for clients. It says that there may
// be an event nearby which no list has, and which only a lookup by its name can find.
type Hint struct{}

// hintIndex puts a hint before all else of its time.
const hintIndex = -3

// HintAt returns a hint about a time in a block.
func HintAt(t Timestamp, block uint64) *Event {
	return &Event{Position: Position{t, hintIndex}, Block: block, Value: Hint{}}
}

// IsHint reports whether e's value is a [Hint].
func (e *Event) IsHint() bool {
	_, is := e.Value.(Hint)
	return is
}

// UpTo returns how many of the events, which are in order, are at p or before it.
func UpTo(events []*Event, p Position) int {
	return sort.Search(len(events), func(i int) bool { return p.Before(events[i].Position) })
}

// InOrder sorts events, and keeps one of those that share a position.
func InOrder(events []*Event) []*Event {
	slices.SortStableFunc(events, func(a, b *Event) int { return a.Position.Compare(b.Position) })
	return slices.CompactFunc(events, func(a, b *Event) bool { return a.Position == b.Position })
}
