package filters_test

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/types/filters"
)

const (
	window  = 10 * time.Second
	limit   = 1 << 20
	tooMuch = 2 * limit
)

// script is a source whose logs a test makes up, each at a millisecond of its choice.
type script struct {
	filters.Source // nil: nothing calls the rest

	t       *testing.T
	ledger  *memory.Ledger
	methods map[string]jsonrpc.Handler
	id      json.RawMessage
	logs    []filters.Result
	sink    filters.Sink
}

func at(ms int) event.Cursor {
	return event.Cursor{Position: event.End(event.Timestamp(0).Add(time.Hour + time.Duration(ms)*time.Millisecond))}
}

func (s *script) Start(_ context.Context, _ filters.Definition, sink filters.Sink) (filters.Stream, event.Cursor, error) {
	s.sink = sink
	return s, at(0), nil
}

func (s *script) Follow(_ context.Context, _ filters.Definition, after event.Cursor, sink filters.Sink) (filters.Stream, error) {
	s.sink = sink
	slices.SortFunc(s.logs, func(a, b filters.Result) int { return a.Cursor.Position.Compare(b.Cursor.Position) })
	sink.Take(slices.DeleteFunc(slices.Clone(s.logs), func(r filters.Result) bool { return !after.Position.Before(r.Cursor.Position) }))
	return s, nil
}

func (*script) BeforeUnsettled(c event.Cursor) event.Cursor {
	return event.Cursor{Position: event.End(c.Position.Time.Add(-window))}
}

func (s *script) Progress() (reached event.Cursor, _ bool) {
	for _, log := range s.logs {
		reached = reached.Later(log.Cursor)
	}
	return reached, false
}

func (*script) Acquire(context.Context, string) error { return nil }
func (*script) Release(string)                        {}
func (*script) Uninstalled(string)                    {}
func (*script) Close()                                {}

func withScript(t *testing.T, test func(*script)) {
	synctest.Test(t, func(t *testing.T) {
		s := &script{t: t, ledger: memory.New(memory.Limit{}, memory.Limit{Name: "PER_IP", Max: limit})}
		s.methods = filters.New(s, filters.NewMemory(), s.ledger).Methods()
		id, err := s.methods["eth_newFilter"](t.Context(), json.RawMessage(`[{}]`))
		if err != nil {
			t.Fatal(err)
		}
		s.id = fmt.Appendf(nil, "[%q]", id)
		test(s)
	})
}

// emit gives the filter a log that takes some bytes, and takes a census.
func (s *script) emit(ms, size int) {
	reached, _ := s.Progress()
	log := filters.Result{Cursor: at(ms), JSON: fmt.Appendf(make([]byte, 0, size), `{"ms":%d}`, ms)}
	s.logs = append(s.logs, log)
	log.Late = log.Cursor.Position.Before(reached.Position)
	s.sink.Take([]filters.Result{log})
	s.ledger.Census()
}

func (s *script) poll(ctx context.Context) (times []int, err error) {
	result, err := s.methods["eth_getFilterChanges"](ctx, s.id)
	if unsent, ok := result.(jsonrpc.Retractable); ok {
		for _, raw := range unsent.Result.([]json.RawMessage) {
			var log struct{ MS int }
			err = errors.Join(err, json.Unmarshal(raw, &log))
			times = append(times, log.MS)
		}
	}
	return times, err
}

func (s *script) expect(want ...int) {
	s.t.Helper()
	if got, err := s.poll(s.t.Context()); err != nil || !slices.Equal(got, want) {
		s.t.Fatalf("got %v and %v, want %v", got, err, want)
	}
}

func (s *script) expectAbort() {
	s.t.Helper()
	_, err := s.poll(s.t.Context())
	if told, _ := errors.AsType[*jsonrpc.Error](err); told == nil || told.Code != jsonrpc.CodeAborted {
		s.t.Errorf("got %v, want an abort", err)
	}
	if _, held := s.ledger.Usage(); held != 0 {
		s.t.Errorf("%d bytes are still counted", held)
	}
}

func (s *script) queued() int {
	byKind, _ := s.ledger.Usage()
	return byKind[memory.Queues]
}

func TestAFilterThatIsCutOffLosesNothing(t *testing.T) {
	withScript(t, func(s *script) {
		s.emit(1, 0)
		s.emit(3, 0)
		s.expect(1, 3)
		if s.emit(4, 1000); s.queued() < 1000 {
			s.t.Errorf("a log that waits counts as %d bytes", s.queued())
		}
		s.emit(2, 0)
		s.emit(5, tooMuch)
		if s.emit(6, 0); s.queued() != 0 || s.sink.Ready() {
			s.t.Errorf("after the cut it holds %d bytes, or is ready for more", s.queued())
		}
		s.expect(2, 4, 5, 6)
		s.expect()
	})
}

func TestAFilterThatDropsALateLogForGoodSaysSo(t *testing.T) {
	for _, sizes := range [][2]int{{0, tooMuch}, {tooMuch, 0}} { // it comes before the cut, or after
		withScript(t, func(s *script) {
			s.emit(60_000, 0)
			s.expect(60_000)
			s.emit(60_001, sizes[0])
			s.emit(1, 0)
			s.emit(60_002, sizes[1])
			s.expectAbort()
		})
	}
}

func TestABusyFilterThatIsCutOffStillHearsOfLateLogs(t *testing.T) {
	for _, late := range []bool{false, true} {
		withScript(t, func(s *script) {
			var sent []int
			for ms := 2; ms < 1500; ms++ {
				s.emit(ms, 0)
				sent = append(sent, ms)
			}
			s.expect(sent...)
			s.emit(1500, tooMuch)
			s.expect()
			if time.Sleep(window); late {
				s.emit(1, 0)
				s.expectAbort()
			} else {
				s.expect(1500)
			}
		})
	}
}

func TestAPollWithNoRoomLosesNothing(t *testing.T) {
	withScript(t, func(s *script) {
		s.emit(1, 0)
		tab := s.ledger.Account("").NewTab()
		tab.Add(memory.Replies, limit)
		ctx, _ := tab.Call(s.t.Context())
		if _, err := s.poll(ctx); !memory.IsFull(err) {
			s.t.Errorf("got %v", err)
		}
		tab.Close()
		s.expect(1)
	})
}
