package chain

import (
	"context"
	"time"

	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
)

// Kind is a kind of event, or several joined with |.
type Kind uint8

// The kinds, with the type of their events' values.
const (
	Heads    Kind = 1 << iota // *eth.Header
	Blocks                    // *eth.Block[*eth.Transaction]
	Receipts                  // *eth.Receipt
	Logs                      // *eth.Log
)

// Kinds returns every kind.
func Kinds() []Kind { return []Kind{Heads, Blocks, Receipts, Logs} }

// readerOf returns a reader of the events of all the kinds in k.
func readerOf(k Kind, one func(Kind) Reader) Reader {
	var readers []Reader
	for _, kind := range Kinds() {
		if k&kind != 0 {
			readers = append(readers, one(kind))
		}
	}
	return merge(readers)
}

// gapTicks is the pace at which a relay looks again at an empty stretch that
// lies before the leader's tail. On a quiet chain that goes on until it settles.
const gapTicks = 4

// stretch is what one read of a tail asks for.
type stretch struct {
	kind Kind
	mirror.Span
	leader Position // when that moves, there is news
}

// Tail returns a reader of every event of a kind. It takes the cheapest way to
// them: what has been read already, what the fleet's leader is about to send,
// or the mirror node.
func (c *Chain) Tail(kind Kind) Reader { return readerOf(kind, c.tail) }

func (c *Chain) tail(kind Kind) Reader {
	direct := c.direct(kind)
	return func(ctx context.Context, after Position) (batch Batch, err error) {
		span, live := c.span(after), budget.IsLive(ctx)
		if live {
			c.want(kind)
		}
		if span.Through < 0 { // no head yet, so nothing says where the batch would begin
			return Batch{Reached: after}, nil
		}
		leader, led := c.leaderOf(kind) // first: all that it has reached is then in the window
		batch, ok := c.windows[kind].read(span.After)
		switch {
		case ok:
		case led && leader.brings(span.After):
			return Batch{Reached: span.After, Seen: max(leader.seen, span.After.Time), Behind: leader.more}, nil
		default:
			batch, err = c.batches.get(ctx, stretch{kind, span, leader.reached}, func() (Batch, time.Duration, error) {
				batch, err := direct(c.serving(ctx), span.After)
				if err == nil {
					c.keep(kind, span.After, batch)
				}
				if batch.Reached == span.After && span.After.Before(leader.reached) {
					return batch, gapTicks * c.cfg.PollInterval, err
				}
				return batch, c.cfg.PollInterval / 4, err
			})
		}
		if err == nil && live {
			c.publishBatch(kind, span.After, batch)
		}
		return batch, err
	}
}

// keep puts a batch in its window, unless it is older than the window.
func (c *Chain) keep(kind Kind, after Position, batch Batch) {
	if head, _ := c.Head(); batch.Reached.Time > c.windowStart(head) {
		c.windows[kind].add(after, batch)
	}
}

func (c *Chain) direct(kind Kind) Reader {
	switch kind {
	case Heads:
		return c.heads()
	case Blocks:
		return c.fullBlocks()
	case Receipts:
		return c.receipts()
	default:
		return c.Query(mirror.LogQuery{})
	}
}
