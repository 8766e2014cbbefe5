package chain

import (
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// The shared words that this package uses most.
type (
	// Position is a place in the chain's order.
	Position = event.Position

	// Event has an *eth.Log, an *eth.Receipt, an *eth.Header, an *eth.Block or a hint.
	Event = event.Event

	// Batch is what a [Reader] returns.
	Batch = event.Batch

	// Reader returns the batch after a position.
	Reader = event.Reader
)

// emptyBatch returns the batch for a page of span, without its events.
func emptyBatch[T any](page mirror.Page[T], span mirror.Span) Batch {
	batch := Batch{Reached: page.Reached, Seen: span.Through, More: page.More}
	if page.More {
		batch.Seen = page.Reached.Time
	}
	return batch
}
