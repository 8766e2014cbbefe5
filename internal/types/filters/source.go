package filters

import (
	"context"
	"encoding/json"

	"subrelay/internal/event"
)

// Definition is what a filter selects, and who made it.
type Definition struct {
	Blocks bool            `json:"blocks,omitempty"` // the hashes of new blocks, and not logs
	Params json.RawMessage `json:"params,omitempty"`
	IP     string          `json:"ip"`
}

// Source is the relay, as filters need it.
type Source interface {
	// Start checks a new filter, and follows it from the cursor that it returns.
	Start(context.Context, Definition, Sink) (Stream, event.Cursor, error)

	// Follow gives a sink the filter's results after a cursor.
	Follow(context.Context, Definition, event.Cursor, Sink) (Stream, error)

	// BeforeUnsettled returns a cursor before all that can still turn up behind another.
	BeforeUnsettled(event.Cursor) event.Cursor

	// Logs returns all the results in the filter's range of blocks.
	Logs(context.Context, Definition) ([]json.RawMessage, error)

	// Acquire counts a filter against the subscription limits, until Release.
	Acquire(ctx context.Context, ip string) error
	Release(ip string)

	// Uninstalled has every relay of the fleet call [Registry.Forget].
	Uninstalled(id string)
}

// Result is one result, and the cursor after it.
type Result struct {
	Cursor event.Cursor
	JSON   []byte
	Late   bool // it may be before results that came earlier

	furthest event.Cursor // of the results before a late one
}

// Sink takes a stream's results. No method of it blocks or calls the source.
type Sink interface {
	Take([]Result)

	// Ready reports whether there is room. Until there is, only late results come.
	Ready() bool

	// Abort says why the stream has ended, and whether another would fare better later.
	Abort(reason string, passing bool)
}

// Stream is an open subscription.
type Stream interface {
	// Progress returns how far the sink has been given everything, and whether
	// more of the past is on its way.
	Progress() (reached event.Cursor, replaying bool)

	Close()
}
