package native

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// Whether a chunk completes a message follows from the rows before it alone, and not from
// what some reader has seen. So a replay, a resume in the middle of a group and a live
// feed all agree, and no reader holds an open group.

const (
	// wholeWithin is the most consensus time between a message's first chunk and its last.
	wholeWithin = 10 * time.Minute

	// remembered is how long a chunk keeps a repeat of itself from counting.
	remembered = 2 * wholeWithin

	// maxReach is the most sequence numbers between them.
	maxReach = 10_000

	// maxChunks bounds a message at about a megabyte.
	maxChunks = 1024
)

// groupKey is what the chunks of one message agree on.
type groupKey struct {
	chunk mirror.Chunk // with no number
	payer mirror.EntityID
}

// groupOf returns false for a row that is a message by itself.
func groupOf(row *mirror.TopicMessage) (key groupKey, isChunk bool) {
	if row.Chunk == nil || row.Chunk.Total <= 1 {
		return key, false
	}
	key.chunk = *row.Chunk
	if key.chunk.Number = 0; key.chunk.Initial.Account == "" {
		key.payer = row.Payer
	}
	return key, true
}

// join returns the parts of the message that the last of some rows completes, or nil.
func (s *Source) join(ctx context.Context, topic mirror.EntityID, rows []mirror.TopicMessage) ([]*mirror.TopicMessage, error) {
	last := &rows[len(rows)-1]
	key, isChunk := groupOf(last)
	if !isChunk {
		return []*mirror.TopicMessage{last}, nil
	}
	chunks, err := s.earlierChunks(ctx, topic, key, &rows[0], last)
	if err != nil {
		return nil, err
	}
	for i := range rows {
		if other, _ := groupOf(&rows[i]); other == key {
			chunks = append(chunks, &rows[i])
		}
	}
	byNumber, began := map[int32]*mirror.TopicMessage{}, last.Timestamp
	for _, chunk := range chunks {
		n := chunk.Chunk.Number
		if n >= 1 && n <= key.chunk.Total && byNumber[n] == nil && isWithinReach(chunk.Sequence, chunk.Timestamp, last) {
			byNumber[n], began = chunk, min(began, chunk.Timestamp)
		}
	}
	whole := len(byNumber) == int(key.chunk.Total) && len(byNumber) <= maxChunks && last.Timestamp.Sub(began) <= wholeWithin
	if byNumber[last.Chunk.Number] != last { // a repeat
		return nil, nil
	}
	if s.open.note(topic, key, began, whole); !whole {
		return nil, nil
	}
	return slices.SortedFunc(maps.Values(byNumber), func(a, b *mirror.TopicMessage) int { return cmp.Compare(a.Chunk.Number, b.Chunk.Number) }), nil
}

func isWithinReach(sequence uint64, t event.Timestamp, last *mirror.TopicMessage) bool {
	return sequence+maxReach >= last.Sequence && last.Timestamp.Sub(t) <= remembered
}

// stretch is the chunks among some rows of a topic, whose numbers are in one hundred.
type stretch struct {
	groups map[groupKey][]*mirror.TopicMessage
	oldest event.Timestamp // 0 if it has no row
	size   int
}

type stretchKey struct {
	resets uint64
	topic  mirror.EntityID
	last   uint64
}

// earlierChunks returns those of a group that precede a row, in order, as far back as they can matter to the last.
func (s *Source) earlierChunks(ctx context.Context, topic mirror.EntityID, key groupKey, before, last *mirror.TopicMessage) (chunks []*mirror.TopicMessage, _ error) {
	for next, t := before.Sequence, before.Timestamp; next > 1 && isWithinReach(next-1, t, last); {
		first := (next-2)/mirror.PageSize*mirror.PageSize + 1
		found, err := s.stretchOf(ctx, topic, mirror.MessageQuery{First: first, Last: next - 1, Through: before.Timestamp, Limit: mirror.PageSize})
		if err != nil {
			return nil, err
		}
		chunks, next, t = slices.Concat(found.groups[key], chunks), first, cmp.Or(found.oldest, t)
	}
	return chunks, nil
}

func (s *Source) stretchOf(ctx context.Context, topic mirror.EntityID, q mirror.MessageQuery) (*stretch, error) {
	return s.stretches.Get(ctx, stretchKey{s.chain.Resets(), topic, q.Last}, func() (*stretch, time.Duration, error) {
		rows, err := s.chain.Mirror().FindMessages(ctx, topic, q)
		found := &stretch{groups: map[groupKey][]*mirror.TopicMessage{}, size: 200}
		for _, row := range rows {
			found.oldest = cmp.Or(found.oldest, row.Timestamp)
			if key, isChunk := groupOf(&row); isChunk {
				found.groups[key] = append(found.groups[key], &row)
				found.size += sizeOfRow(&row)
			}
		}
		if uint64(len(rows)) <= q.Last-q.First { // a row may yet be shown
			return found, s.chain.Config().PollInterval / 4, err
		}
		return found, remembered, err
	})
}
