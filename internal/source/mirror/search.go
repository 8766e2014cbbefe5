package mirror

import (
	"context"
	"errors"
	"slices"

	"subrelay/internal/event"
)

// maxWindowsPerLeap bounds the windows between two leaps, and so the requests
// that are spent on a contract that has fallen silent.
const maxWindowsPerLeap = 8

// LogSearch reads the logs of a span of any length, page by page and once.
//
// A query with topics covers one window of 7 days. Without them, a contract's
// own route covers any range, so the search leaps: it asks for the contract's
// next logs, and applies the topics itself. Where the contract is so busy that
// a leap gains less than a window, the search goes by windows for a while.
type LogSearch struct {
	client *Client
	query  LogQuery
	rest   Span

	windowsLeft    int // before the next leap
	windowsPerLeap int
}

// SearchLogs returns a search for the logs in span that q selects. A node whose
// head is short of the span's end does not answer it.
func (c *Client) SearchLogs(q LogQuery, span Span) *LogSearch {
	return &LogSearch{client: c, query: q, rest: span}
}

// Done reports whether the whole span has been read.
func (s *LogSearch) Done() bool { return !s.rest.After.Before(event.End(s.rest.Through)) }

// Next returns the next logs, which may be none.
func (s *LogSearch) Next(ctx context.Context) ([]Log, error) {
	window := widest(s.rest)
	if len(s.query.addresses) == 1 && window != s.rest && s.windowsLeft == 0 {
		rows, err := s.leap(ctx)
		if !errors.Is(err, ErrNotFound) {
			return rows, err
		}
		s.query.addresses = nil // the contract has no route of its own
	}
	page, err := s.client.logs(ctx, s.query, window, s.rest.Through)
	if err != nil {
		return nil, err
	}
	s.advance(page, window)
	if !page.More {
		s.windowsLeft = max(0, s.windowsLeft-1)
	}
	return page.Rows, nil
}

func (s *LogSearch) leap(ctx context.Context) ([]Log, error) {
	page, err := s.client.contractLogs(ctx, LogQuery{addresses: s.query.addresses}, s.rest, request{needs: s.rest.Through, anySpan: true})
	if err != nil {
		return nil, err
	}
	window := widest(s.rest)
	s.advance(page, s.rest)
	if s.rest.After.Time < window.Through {
		s.windowsPerLeap = min(max(1, 2*s.windowsPerLeap), maxWindowsPerLeap)
	} else {
		s.windowsPerLeap = 0
	}
	s.windowsLeft = s.windowsPerLeap
	return slices.DeleteFunc(page.Rows, s.query.lacksTopics), nil
}

// advance moves past a page, and past all that was asked for if it is the last.
func (s *LogSearch) advance(page Page[Log], asked Span) {
	s.rest.After = page.Reached
	if !page.More {
		s.rest.After = event.End(asked.Through)
	}
}

// lacksTopics reports whether the query's topics leave a log out.
func (q LogQuery) lacksTopics(log Log) bool {
	for i, values := range q.topics {
		if len(values) > 0 && (i >= len(log.Topics) || !slices.Contains(values, log.Topics[i].Hash())) {
			return true
		}
	}
	return false
}
