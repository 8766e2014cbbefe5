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

// rowsBehind is how many rows before its start a reader looks at, for gaps. The SDKs send up to 20 chunks.
const rowsBehind = 32

// topicReader reads one topic. All that it keeps can be looked up again, so any
// position will do to start from.
type topicReader struct {
	source *Source
	topic  mirror.EntityID
	eager  bool

	origin   event.Position // where it began
	placed   bool           // it has found what precedes that
	begun    bool           // it has passed a row
	at       event.Position // where its last batch ended
	previous uint64         // the number of the last row before that, once it is placed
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
	return (&topicReader{source: s, topic: topic, origin: span.After}).fill(ctx, batchOf(page, span, true), page, span.After)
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
		return page, s.chain.Config().PollInterval / 4, err // for the topic's other readers
	})
	if err != nil {
		return event.Batch{}, err
	}
	next := *r // so that an error changes nothing
	if span.After != r.at {
		next.origin, next.placed, next.begun, next.previous, next.carried = span.After, false, false, 0, 0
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
	if len(rows) > 0 {
		if wait, err := r.findPlace(ctx, &rows[0], after, page.Settled); wait || err != nil {
			return batch.Cut(after), err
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
		r.begun = true
		if r.previous, r.carried = row.Sequence, r.carried+m.missing; m.IsWhole() {
			m.missingSince, r.carried = r.carried, 0
		}
		batch.Events = append(batch.Events, &event.Event{Position: event.Position{Time: row.Timestamp, Index: messageIndex}, Value: m})
	}
	r.source.open.expire(r.topic, batch.Reached.Time)
	return batch, r.source.chain.Number(ctx, batch.Events)
}

// findPlace learns what precedes the first row of a page, unless that is known, and reports
// whether to wait for one of those rows. It may be a chunk of a message that is yet to end.
//
// A row that shows once the reader is past its time is never read, and so it must count as
// missing. Only an eager reader asks again, since its second look brings that row.
func (r *topicReader) findPlace(ctx context.Context, first *mirror.TopicMessage, after event.Position, settled event.Timestamp) (wait bool, err error) {
	switch {
	case first.Sequence == r.previous+1, r.begun && !r.eager:
		r.placed = true
		return false, nil
	case !r.eager:
		after = r.origin
	}
	rows, err := r.rowsBefore(ctx, after)
	if err != nil || len(rows) == 0 {
		r.placed = err == nil
		return false, err
	}
	gaps := gapsBefore(rows)
	for i, row := range slices.Backward(rows) {
		if gaps[i] > 0 {
			if !r.placed && r.waitsBefore(&row, settled) {
				return true, nil
			}
			break
		}
	}
	r.placed, r.previous = true, rows[len(rows)-1].Sequence
	r.carried, err = r.source.untold(ctx, r.topic, rows, gaps)
	return false, err
}

// rowsBefore returns the last few rows that a position has passed, in order.
func (r *topicReader) rowsBefore(ctx context.Context, p event.Position) ([]mirror.TopicMessage, error) {
	t := p.Time
	if p.Index < messageIndex {
		t--
	}
	if t <= 0 {
		return nil, nil
	}
	rows, err := r.source.chain.Mirror().FindMessages(ctx, r.topic, mirror.MessageQuery{Through: t, Newest: true, Limit: rowsBehind})
	slices.Reverse(rows)
	return rows, err
}

// gapsBefore returns how many numbers are missing just before each of the rows behind a reader.
func gapsBefore(rows []mirror.TopicMessage) []uint64 {
	gaps, previous := make([]uint64, len(rows)), uint64(0)
	if len(rows) == rowsBehind { // there may be more
		previous = rows[0].Sequence
	}
	for i, row := range rows {
		gaps[i], previous = max(row.Sequence, previous+1)-previous-1, row.Sequence
	}
	return gaps
}

// untold returns how many numbers are missing since the last of some rows that ends a message.
func (s *Source) untold(ctx context.Context, topic mirror.EntityID, rows []mirror.TopicMessage, gaps []uint64) (missing uint64, _ error) {
	for i := len(rows) - 1; i >= 0 && slices.Max(gaps[:i+1]) > 0; i-- {
		if parts, err := s.join(ctx, topic, rows[:i+1]); parts != nil || err != nil {
			return missing, err
		}
		missing += gaps[i]
	}
	return missing, nil
}

func (r *topicReader) waitsBefore(row *mirror.TopicMessage, settled event.Timestamp) bool {
	if r.gap.value != row.Sequence {
		r.gap = wait[uint64]{row.Sequence, time.Now()}
	}
	return row.Timestamp > settled && time.Since(r.gap.since) < r.source.chain.Config().SettleWindow
}
