package relay_test

import (
	"context"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/types/filters"
)

type abortSink chan string

func (abortSink) Take([]filters.Result)         {}
func (abortSink) Ready() bool                   { return true }
func (s abortSink) Abort(reason string, _ bool) { s <- reason }

// followFilter takes up a filter that another relay has left at a cursor, and
// returns why it is aborted, if it soon is.
func (r *rig) followFilter(after event.Cursor) (reason string) {
	sink := make(abortSink, 1)
	stream, err := r.Filters.Follow(context.Background(), filters.Definition{Blocks: true}, after, sink)
	if err != nil {
		return err.Error()
	}
	defer stream.Close()
	select {
	case reason = <-sink:
	case <-time.After(time.Minute):
	}
	return reason
}
