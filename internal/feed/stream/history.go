package stream

import (
	"context"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// pagesOnCredit is how many full pages of recent logs a history reads
// unfiltered before it concludes that its own query is cheaper.
const pagesOnCredit = 5

// History returns a reader of the past events that a selection needs.
func (s *Streams) History(needs Selection, held *Buffers) event.Reader {
	read := s.readerOf(needs.Kinds, held, func(kind *Kind) event.Reader {
		readers := s.narrowReaders(needs, kind)
		if kind.Query != nil {
			for _, q := range mirror.ByAddress(needs.Queries) {
				readers = append(readers, kind.Query(q))
			}
		}
		switch {
		case kind.Announced:
			return held.merge(readers)
		case len(readers) > 0:
			return s.narrowHistory(kind, held.merge(readers), needs.Kinds == kind.id && len(readers) == 1)
		}
		return s.tail(kind)
	})
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		return read(mirror.Proving(ctx), after)
	}
}

// narrowHistory reads with filtered queries. It is alone if it is one query that is
// merged with nothing.
func (s *Streams) narrowHistory(kind *Kind, filtered event.Reader, alone bool) event.Reader {
	tail, credit := s.tail(kind), pagesOnCredit

	// Near the head the unfiltered logs are often the better buy. All who
	// resume together share them, and any log in them proves the stretch before
	// it, which a query that finds nothing cannot do until that has settled.
	// A query that is not alone would hold up the others for that long.
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		if batch, ok := kind.recent.read(after); ok {
			return batch, nil
		}
		if head, _ := s.chain.Head(); after.Time < s.windowStart(head) || (credit <= 0 && alone) {
			return filtered(ctx, after)
		}
		batch, err := tail(ctx, after)
		if batch.More {
			credit--
		}
		return batch, err
	}
}
