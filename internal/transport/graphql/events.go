package graphql

import (
	"slices"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport/graphql/query"
)

const (
	nextEvent     = "event: next\ndata: "
	completeEvent = "event: complete\ndata:\n\n"
)

// events is the [sse.Dialect] of graphql-sse, with a connection for each operation.
type events struct{ *shaper }

func (events) Checkpoint(c event.Checkpoint) []byte {
	if !c.Complete {
		return nil
	}
	return []byte(completeEvent)
}

// Abort completes the operation too. Its client would else make it again, from its first
// arguments, and never learn of the events between.
func (events) Abort(err *jsonrpc.Error) []byte { return lastEvents(query.Coded(err).Response()) }

func lastEvents(answer []byte) []byte {
	return slices.Concat([]byte(nextEvent), answer, []byte("\n\n"+completeEvent))
}
