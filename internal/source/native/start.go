package native

import (
	"context"
	"fmt"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
)

// How far a start may be beyond what the mirror node shows. Another may be that far ahead
// of it. One that is further is likely to be from before a reset, and could wait for months.
const (
	mostMessagesAhead = 1000
	mostTimeAhead     = 10 * time.Minute
)

// CursorBefore returns a cursor from which a topic's rows are read from a number on, and
// perhaps a few before it.
func (s *Source) CursorBefore(ctx context.Context, topic mirror.EntityID, sequence uint64) (event.Cursor, error) {
	client := s.chain.Mirror()
	if sequence > 1 {
		rows, err := client.FindMessages(ctx, topic, mirror.MessageQuery{Last: sequence - 1, Newest: true, Limit: 1})
		if err != nil {
			return event.Cursor{}, err
		}
		if len(rows) > 0 && sequence-rows[0].Sequence > mostMessagesAhead {
			return event.Cursor{}, fmt.Errorf("%w: the topic's newest message is %d", chain.ErrAhead, rows[0].Sequence)
		}
		if len(rows) > 0 {
			return s.chain.CursorAfter(ctx, rows[0].Timestamp)
		}
	}
	before := s.chain.Now().Time // first, since a row may turn up after the answer
	rows, err := client.FindMessages(ctx, topic, mirror.MessageQuery{Limit: 1})
	if err != nil {
		return event.Cursor{}, err
	}
	if len(rows) == 0 && sequence > mostMessagesAhead {
		return event.Cursor{}, fmt.Errorf("%w: the topic has no message", chain.ErrAhead)
	}
	if len(rows) > 0 {
		before = rows[0].Timestamp - 1
	}
	if len(rows) == 0 || rows[0].Sequence > 1 { // the first may yet be shown
		before = before.Add(-s.chain.Config().SettleWindow)
	}
	return s.chain.CursorAfter(ctx, before)
}

// CursorAfter returns the cursor from which all that follows a time is read.
func (s *Source) CursorAfter(ctx context.Context, t event.Timestamp) (event.Cursor, error) {
	if t > s.chain.Now().Time && time.Until(t.Time()) > mostTimeAhead {
		return event.Cursor{}, fmt.Errorf("%w: its time is in the future", chain.ErrAhead)
	}
	return s.chain.CursorAfter(ctx, t)
}
