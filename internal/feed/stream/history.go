package stream

import (
	"context"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// pagesOnCredit is how many full pages of recent logs a history reads
// unfiltered before it concludes that its own query is cheaper.
const pagesOnCredit = 5

// History returns a reader of past events of some kinds. If there are queries, it
// need only give the logs that one of them selects.
func (s *Streams) History(set Set, queries []mirror.LogQuery, held *Buffers) event.Reader {
	queries = mirror.ByAddress(queries)
	read := s.readerOf(set, held, func(kind *Kind) event.Reader {
		if kind.Query != nil && len(queries) > 0 {
			return s.narrowHistory(kind, queries, held, set == kind.id && len(queries) == 1)
		}
		return s.tail(kind)
	})
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		return read(mirror.Proving(ctx), after)
	}
}

// narrowHistory reads the logs of queries. It is alone if it is one query that is
// merged with nothing.
func (s *Streams) narrowHistory(kind *Kind, queries []mirror.LogQuery, held *Buffers, alone bool) event.Reader {
	var readers []event.Reader
	for _, q := range queries {
		readers = append(readers, kind.Query(q))
	}
	filtered, tail, credit := held.merge(readers), s.tail(kind), pagesOnCredit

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
