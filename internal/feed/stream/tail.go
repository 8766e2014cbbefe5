package stream

import (
	"context"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/budget"
)

// readerOf returns a reader of the events of all the kinds in a set.
func (s *Streams) readerOf(set Set, held *Buffers, one func(*Kind) event.Reader) event.Reader {
	var readers []event.Reader
	for _, kind := range s.kinds {
		if set&kind.id != 0 {
			readers = append(readers, one(kind))
		}
	}
	return held.merge(readers)
}

// gapTicks is the pace at which a relay looks again at an empty stretch that
// lies before the leader's tail. On a quiet chain that goes on until it settles.
const gapTicks = 4

// stretch is what one read of a tail asks for.
type stretch struct {
	kind *Kind
	event.Span
	leader event.Position // when that moves, there is news
}

// Tail returns a reader of every event of some kinds. It takes the cheapest way to
// them: what has been read already, what the fleet's leader is about to send,
// or the mirror node.
func (s *Streams) Tail(set Set) event.Reader { return s.readerOf(set, new(Buffers), s.tail) }

func (s *Streams) tail(kind *Kind) event.Reader {
	direct := kind.read()
	return func(ctx context.Context, after event.Position) (batch event.Batch, err error) {
		span, live := s.chain.Span(after), budget.IsLive(ctx)
		if live {
			s.want(kind)
		}
		if span.Through < 0 { // no head yet, so nothing says where the batch would begin
			return event.Batch{Reached: after}, nil
		}
		leader, led := s.leaderOf(kind) // first: all that it has reached is then in the window
		batch, ok := kind.recent.read(span.After)
		switch {
		case ok:
		case led && leader.brings(span.After):
			return event.Batch{Reached: span.After, Seen: max(leader.seen, span.After.Time), Behind: leader.more}, nil
		default:
			batch, err = s.batches.Get(ctx, stretch{kind, span, leader.reached}, func() (event.Batch, time.Duration, error) {
				batch, err := direct(s.chain.Serving(ctx), span.After)
				if err == nil {
					s.keep(kind, span.After, batch)
				}
				if batch.Reached == span.After && span.After.Before(leader.reached) {
					return batch, gapTicks * s.cfg.PollInterval, err
				}
				return batch, s.cfg.PollInterval / 4, err
			})
		}
		if err == nil && live {
			s.publishBatch(firstRead, kind, span.After, batch)
		}
		return batch, err
	}
}

// keep puts a batch in its window, unless it is older than the window.
func (s *Streams) keep(kind *Kind, after event.Position, batch event.Batch) {
	if head, _ := s.chain.Head(); batch.Reached.Time > s.windowStart(head) {
		kind.recent.add(after, batch)
	}
}
