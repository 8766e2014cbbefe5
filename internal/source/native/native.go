// Package native reads what leaves no trace in the EVM: Hedera's own transactions, and
// the messages of consensus topics.
//
// No route lists messages across topics. So each topic has readers of its own (topic.go),
// and a notice, made of a submission in the list of transactions, says when one is
// worth a request.
package native

import (
	"context"
	"math"

	"subrelay/internal/event"
	"subrelay/internal/source/cache"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
)

// The indexes of events within their consensus time. They follow its logs.
const (
	transactionIndex = math.MaxInt32 - 2
	messageIndex     = math.MaxInt32 - 1
)

// Source is the native side of one chain.
type Source struct {
	chain *chain.Chain

	pages     *cache.Cache[pageKey, mirror.Page[mirror.TopicMessage]]
	stretches *cache.Cache[stretchKey, *stretch]
	facts     *cache.Cache[factKey, bool]
	parties   *cache.Cache[factKey, mirror.Party]
	open      openGroups
}

// New returns the source of a chain. It calls dropped for each group of chunks that was
// not whole in time.
func New(c *chain.Chain, dropped func()) *Source {
	return &Source{
		chain:     c,
		pages:     cache.New[pageKey, mirror.Page[mirror.TopicMessage]](1024).Within(8<<20, sizeOfPage),
		stretches: cache.New[stretchKey, *stretch](4096).Within(32<<20, func(s *stretch) int { return s.size }),
		facts:     cache.New[factKey, bool](8192),
		parties:   cache.New[factKey, mirror.Party](8192),
		open:      openGroups{dropped: dropped},
	}
}

// listSpan returns a span as the lists take it, for events with an index. Those have one
// row for a time.
func listSpan(span event.Span, index int32) event.Span {
	if span.After.Index >= index {
		span.After = event.End(span.After.Time)
	} else {
		span.After.Index = mirror.ResultIndex - 1
	}
	return span
}

// batchOf returns the batch for a page of span, without its events. If the span has
// settled, its last page reaches its end.
func batchOf[T any](page mirror.Page[T], span event.Span, settled bool) event.Batch {
	batch := event.Batch{Reached: span.After, Seen: span.Through, More: page.More}
	switch {
	case settled && !page.More:
		batch.Reached = event.End(span.Through)
	case page.Reached.Index >= mirror.ResultIndex:
		batch.Reached = event.Later(span.After, event.End(page.Reached.Time))
	}
	if page.More {
		batch.Seen = batch.Reached.Time
	}
	return batch
}

// following returns the reader that reads the spans up to the head.
func (s *Source) following(read spanReader) event.Reader {
	return func(ctx context.Context, after event.Position) (event.Batch, error) {
		span := s.chain.Span(after)
		if span.Through < 0 { // no head yet
			return event.Batch{Reached: after}, nil
		}
		return read(ctx, span)
	}
}

// spanReader returns the first batch of a span.
type spanReader = func(context.Context, event.Span) (event.Batch, error)
