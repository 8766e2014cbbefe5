package event

import (
	"context"
	"slices"
)

// Reader returns the batch after a position. It keeps no cursor, and serves one
// caller at a time.
type Reader func(ctx context.Context, after Position) (Batch, error)

// Rereader returns the first batch of a span, from no cache, as if it had settled. It
// serves one caller at a time.
type Rereader func(context.Context, Span) (Batch, error)

// Batch is every event of its kind after some position, through Reached.
type Batch struct {
	Events  []*Event
	Reached Position

	// Seen is how far the reader looked. It runs ahead of Reached while the
	// chain is quiet, because finding nothing does not prove there is nothing.
	Seen Timestamp

	// More is set if the next batch is worth reading at once.
	More bool

	// Behind is set if there is more, but it cannot be read yet.
	Behind bool
}

// Cut ends the batch after a position at its last event, because the next one is not ready.
func (b Batch) Cut(after Position) Batch {
	if len(b.Events) > 0 {
		after = b.Events[len(b.Events)-1].Position
	}
	return Batch{Events: b.Events, Reached: after, Seen: after.Time}
}

// LastHint returns the time of the batch's last [Hint], or 0.
func (b Batch) LastHint() Timestamp {
	for _, e := range slices.Backward(b.Events) {
		if e.IsHint() {
			return e.Position.Time
		}
	}
	return 0
}
