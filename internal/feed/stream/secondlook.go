package stream

import (
	"context"
	"slices"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// Selection is the part of the chain that a feed needs.
type Selection struct {
	Kinds Set

	// Queries, if there are any, select all the logs that are needed.
	Queries []mirror.LogQuery

	// Narrow, if set, returns readers that together give all that is needed of a kind, or none.
	Narrow func(kind Set) []Narrow

	// Hashes, if set, returns the transactions to look up after an [event.Hint]. If
	// the feed has not done so itself, only one that is late is reason enough.
	Hashes   func() []eth.Hash
	LookedUp bool
}

// secondLook returns the reader with which a trail reads again what is due.
func (t *Trail) secondLook(needs Selection) event.Reader {
	return t.streams.readerOf(needs.Kinds, &t.merged, func(kind *Kind) event.Reader {
		if kind.Announced && needs.Narrow != nil {
			return t.narrowLook(needs, kind)
		}
		if kind.Query == nil || len(needs.Queries) == 0 {
			return t.withRejections(t.lookAgain(kind, mirror.LogQuery{}), needs)
		}
		var readers []event.Reader
		for _, q := range needs.Queries {
			readers = append(readers, t.lookAgain(kind, q))
		}
		return t.merged.merge(readers)
	})
}

// lookAgain takes the cheapest way to a stretch that has settled: another trail's
// look, the look that the fleet's leader is about to send, or the mirror node.
func (t *Trail) lookAgain(kind *Kind, q mirror.LogQuery) event.Reader {
	s, reread := t.streams, kind.Reread(q)
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		if batch, ok := kind.settled.read(after); ok {
			return batch, nil
		}
		span := event.Span{After: after, Through: t.due}
		if _, led := s.leaderOf(kind); !after.Before(event.End(t.due)) || led && !t.overdue {
			return event.Batch{Reached: after}, nil
		}
		if q.Narrow() {
			return reread(ctx, span)
		}
		return s.looks.Get(ctx, stretch{kind: kind, Span: span}, func() (event.Batch, time.Duration, error) {
			batch, err := reread(ctx, span)
			if err == nil {
				kind.keepSettled(after, batch)
				s.publishBatch(finalLook, kind, after, batch)
			}
			return batch, 0, err
		})
	}
}

func (k *Kind) keepSettled(after event.Position, batch event.Batch) {
	k.recent.repair(batch.Events)
	k.settled.add(after, batch)
}

// withRejections looks a selection's hashes up again, since a lookup by hash can lag too.
func (t *Trail) withRejections(read event.Reader, needs Selection) event.Reader {
	if needs.Hashes == nil {
		return read
	}
	reason := func(e *event.Event) bool {
		t.mu.Lock()
		defer t.mu.Unlock()
		return e.IsHint() && !t.reached.Before(e.Position) && (needs.LookedUp || t.missed(e.Position))
	}
	return t.streams.chain.LookingUp(read, needs.Hashes, func(batch event.Batch) bool { return slices.ContainsFunc(batch.Events, reason) })
}
