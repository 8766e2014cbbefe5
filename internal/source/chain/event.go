package chain

import (
	"context"
	"encoding/json"
	"slices"
	"sync"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// Position is a place in the chain's order. The zero Position is the start of
// a subscription that was made before any head was known.
type Position = mirror.Position

// Event is one thing that happened on the chain.
type Event struct {
	Position Position
	Block    uint64

	// Value is an *eth.Log, an *eth.Receipt, an *eth.Header, an *eth.Block or [Unlisted].
	Value any

	once    sync.Once
	encoded []byte
}

// JSON returns the event as a client gets it. It is encoded once, and every
// caller shares the bytes.
func (e *Event) JSON() []byte {
	e.once.Do(func() {
		if log, ok := e.Value.(*eth.Log); ok {
			e.encoded = log.JSON()
		} else {
			e.encoded, _ = json.Marshal(e.Value) // no eth type can fail to encode
		}
	})
	return e.encoded
}

// size is about the memory that the event takes once it is encoded.
func (e *Event) size() int {
	if log, ok := e.Value.(*eth.Log); ok { // most are never encoded
		return 1200 + 3*len(log.Data)
	}
	return 2 * len(e.JSON())
}

// Batch is every event of its kind after some position, through Reached.
type Batch struct {
	Events  []*Event
	Reached Position

	// Seen is how far the reader looked. It runs ahead of Reached while the
	// chain is quiet, because finding nothing does not prove there is nothing.
	Seen mirror.Timestamp

	// More is set if the next batch is worth reading at once.
	More bool

	// Behind is set if there is more, but it cannot be read yet.
	Behind bool
}

// Reader returns the batch after a position. It serves one caller at a time.
type Reader func(ctx context.Context, after Position) (Batch, error)

// emptyBatch returns the batch for a page of span, without its events.
func emptyBatch[T any](page mirror.Page[T], span mirror.Span) Batch {
	batch := Batch{Reached: page.Reached, Seen: span.Through, More: page.More}
	if page.More {
		batch.Seen = page.Reached.Time
	}
	return batch
}

// cut ends the batch at its last event, because the next one is not ready.
func (b Batch) cut(after Position) Batch {
	if len(b.Events) > 0 {
		after = b.Events[len(b.Events)-1].Position
	}
	return Batch{Events: b.Events, Reached: after, Seen: after.Time}
}

// inOrder sorts events, and keeps one of those that share a position.
func inOrder(events []*Event) []*Event {
	slices.SortStableFunc(events, func(a, b *Event) int { return a.Position.Compare(b.Position) })
	return slices.CompactFunc(events, func(a, b *Event) bool { return a.Position == b.Position })
}
