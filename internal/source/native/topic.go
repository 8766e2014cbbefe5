package native

import (
	"cmp"
	"context"
	"slices"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// eagerAfter is how long an eager reader waits before it takes silence for proof.
const eagerAfter = time.Second

// topicReader reads one topic. All that it keeps can be looked up again, so any
// position will do to start from.
type topicReader struct {
	source *Source
	topic  mirror.EntityID
	eager  bool

	at       event.Position // where its last batch ended
	previous uint64         // the number of the last row before that, or 0 if it is not known
	carried  uint64         // how many have been missing since the last whole message
	gap      wait[uint64]   // before the row with that number
	head     wait[event.Timestamp]
}

// wait is since when something has been so.
type wait[T any] struct {
	value T
	since time.Time
}

// Topic returns a reader of a topic's rows. It waits at a gap in their numbers until that has settled.
//
// Like any reader it stays behind a quiet stretch until that has settled too. One that is
// eager passes it soon, so as not to hold up what it is merged with, and needs a second look.
func (s *Source) Topic(topic mirror.EntityID, eager bool) event.Reader {
	r := &topicReader{source: s, topic: topic, eager: eager}
	return s.following(r.read)
}

// RereadTopic returns the first of a topic's rows in a span that has settled.
func (s *Source) RereadTopic(ctx context.Context, topic mirror.EntityID, span event.Span) (event.Batch, error) {
	page, err := s.chain.Mirror().Messages(ctx, topic, listSpan(span, messageIndex), true)
	if err != nil {
		return event.Batch{}, err
	}
	page.Settled = span.Through
	return (&topicReader{source: s, topic: topic}).fill(ctx, batchOf(page, span, true), page, span.After)
}

type pageKey struct {
	topic mirror.EntityID
	event.Span
}

func sizeOfPage(page mirror.Page[mirror.TopicMessage]) (size int) {
	for i := range page.Rows {
		size += sizeOfRow(&page.Rows[i])
	}
	return size
}

func sizeOfRow(row *mirror.TopicMessage) int { return 300 + len(row.Message) }

func (r *topicReader) read(ctx context.Context, span event.Span) (event.Batch, error) {
	s, key := r.source, pageKey{r.topic, listSpan(span, messageIndex)}
	page, err := s.pages.Get(ctx, key, func() (mirror.Page[mirror.TopicMessage], time.Duration, error) {
		page, err := s.chain.Mirror().Messages(ctx, r.topic, key.Span, false)
		return page, s.chain.Config().PollInterval / 4, err // for the topic's other groups
	})
	if err != nil {
		return event.Batch{}, err
	}
	next := *r // so that an error changes nothing
	if span.After != r.at {
		next.previous, next.carried = 0, 0
	}
	batch := batchOf(page, span, false)
	if r.eager && !batch.More && time.Since(r.head.since) >= min(eagerAfter, s.chain.Config().SettleWindow/4) {
		batch.Reached = event.Later(batch.Reached, event.End(min(r.head.value, span.Through)))
		next.head = wait[event.Timestamp]{span.Through, time.Now()}
	}
	if batch, err = next.fill(ctx, batch, page, span.After); err == nil {
		next.at = batch.Reached
		*r = next
	}
	return batch, err
}

// fill gives a batch the events of its page, as far as no gap is worth waiting at.
func (r *topicReader) fill(ctx context.Context, batch event.Batch, page mirror.Page[mirror.TopicMessage], after event.Position) (event.Batch, error) {
	rows := slices.Clone(page.Rows) // since a number may be mended
	if len(rows) > 0 && rows[0].Sequence != r.previous+1 {
		if err := r.lookBehind(ctx, after); err != nil {
			return event.Batch{}, err
		}
	}
	for i := range rows {
		row := &rows[i]
		row.Sequence = cmp.Or(row.Sequence, r.previous+1)
		m := &Message{Topic: r.topic, row: row, missing: max(row.Sequence, r.previous+1) - r.previous - 1}
		if m.missing > 0 && r.waitsBefore(row, page.Settled) {
			batch = batch.Cut(after)
			break
		}
		var err error
		if m.parts, err = r.source.join(ctx, r.topic, rows[:i+1]); err != nil {
			return event.Batch{}, err
		}
		if r.previous, r.carried = row.Sequence, r.carried+m.missing; m.IsWhole() {
			m.missingSince, r.carried = r.carried, 0
		}
		batch.Events = append(batch.Events, &event.Event{Position: event.Position{Time: row.Timestamp, Index: messageIndex}, Value: m})
	}
	r.source.open.expire(r.topic, batch.Reached.Time)
	return batch, r.source.chain.Number(ctx, batch.Events)
}

// lookBehind finds the number of the last row that a position has passed.
func (r *topicReader) lookBehind(ctx context.Context, p event.Position) error {
	t := p.Time
	if p.Index < messageIndex {
		t--
	}
	rows, err := r.source.chain.Mirror().FindMessages(ctx, r.topic, mirror.MessageQuery{Through: t, Newest: true, Limit: 1})
	if len(rows) > 0 {
		r.previous = rows[0].Sequence
	}
	return err
}

func (r *topicReader) waitsBefore(row *mirror.TopicMessage, settled event.Timestamp) bool {
	if r.gap.value != row.Sequence {
		r.gap = wait[uint64]{row.Sequence, time.Now()}
	}
	return row.Timestamp > settled && time.Since(r.gap.since) < r.source.chain.Config().SettleWindow
}

// CursorBefore returns a cursor from which a topic's rows are read from a number on, and
// perhaps a few before it.
func (s *Source) CursorBefore(ctx context.Context, topic mirror.EntityID, sequence uint64) (event.Cursor, error) {
	client := s.chain.Mirror()
	if sequence > 1 {
		rows, err := client.FindMessages(ctx, topic, mirror.MessageQuery{Last: sequence - 1, Newest: true, Limit: 1})
		if err != nil {
			return event.Cursor{}, err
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
	return s.chain.CursorAfter(ctx, t)
}
