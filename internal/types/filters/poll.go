package filters

import (
	"context"
	"encoding/json"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
)

const (
	// A poll's answer stops growing at either of these. The next brings the rest.
	answerSize   = 4 << 20
	awaitPastFor = 2 * time.Second

	lookPastEvery = 10 * time.Millisecond
)

// answer is what one poll has taken from a buffer.
type answer struct {
	buffer   *buffer
	from, to event.Cursor
	results  []Result
}

// changes returns the results since the last poll, on whichever relay that was.
func (f *filter) changes(ctx context.Context) (any, error) {
	var a answer
	err := f.update(ctx, func(s *state) error {
		f.putBack(a) // from an attempt that lost to another relay's
		a = answer{from: s.Cursor}
		err := f.gather(ctx, s, &a)
		s.trim(f.registry.source.BeforeUnsettled(s.Cursor))
		return err
	})
	if err != nil {
		f.putBack(a)
		return nil, err
	}
	encoded := make([]json.RawMessage, len(a.results))
	for i, result := range a.results {
		encoded[i] = result.encode()
	}
	if len(encoded) == 0 {
		return encoded, nil
	}
	return jsonrpc.Retractable{Result: encoded, Retract: func() { f.retract(a) }}, nil
}

// gather adds the results after the state's cursor to an answer, and moves the cursor past them.
func (f *filter) gather(ctx context.Context, s *state, a *answer) error {
	if err := f.follow(ctx, s); err != nil {
		return err
	}
	startsInPast := s.Cursor.Position == event.Position{}
	for until := time.Now().Add(awaitPastFor); ; {
		queued, _ := f.buffer.Backlog()
		if err := memory.Grow(ctx, queued); err != nil {
			return err
		}
		reached, replaying := f.stream.Progress() // first, so that the buffer has all up to there
		drained, end, whole := f.buffer.drain()
		if !whole {
			return nil // a later poll follows again
		}
		for _, result := range drained {
			if result, news := s.take(result); news {
				a.results = append(a.results, result)
			}
		}
		if end.reason == "" {
			s.Cursor = s.Cursor.Later(reached)
		}
		a.buffer, a.to, f.from = f.buffer, s.Cursor, s.Cursor

		empty := len(a.results) == 0
		switch {
		case end.reason != "" && empty: // or else the next poll tells of it
			return f.aborted(end)
		case !replaying, empty && !startsInPast, sizeOf(a.results) >= answerSize, !time.Now().Before(until):
			return nil
		}
		select {
		case <-time.After(lookPastEvery):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// putBack returns an answer to its buffer, unless that has moved on.
func (f *filter) putBack(a answer) {
	if a.buffer != nil && a.buffer == f.buffer && a.to == f.from {
		f.buffer.putBack(a.results)
		f.from = a.from
	}
}

// retract takes back an answer that never left the relay.
func (f *filter) retract(a answer) {
	ctx := context.Background()
	_ = f.lock(ctx) // which cannot fail
	defer f.unlock()
	f.putBack(a)
	_ = f.update(ctx, func(s *state) error { // without Redis there is nothing more to try
		s.untake(a.results, a.from)
		return nil
	})
}
