package wsserver

import (
	"context"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport/socket"
	"subrelay/relay"
)

const (
	cursorHead = `","cursor":"`
	cursorSize = len(cursorHead) + event.CursorLength
)

// followed is the stream of a relay_follow. Its notifications have cursors, and
// checkpoints come between them.
type followed struct {
	stream
	began *event.Cursor // set by its first checkpoint, before the subscribe returns
}

// place is the reply to a relay_follow, and the params of a relay_checkpoint.
type place struct {
	Subscription string        `json:"subscription"`
	Cursor       *event.Cursor `json:"cursor"`
	Complete     bool          `json:"complete,omitempty"`
}

func follow(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	var o relay.Order
	if err := jsonrpc.Unpack(call.Params, 1, &o.Type, &o.Params); err != nil || call.ID == nil {
		return nil, err
	}
	f := new(followed)
	id, err := x.socket.client.Stream(ctx, o.Type, o.Params, func(id string) event.Receiver {
		f.stream = stream{Stream: x.socket.Out.NewStream(f), socket: x.socket, id: id}
		x.hold(&f.stream)
		return f
	})
	return place{Subscription: id, Cursor: f.began}, err
}

// Checkpoint implements [event.Checkpointer].
func (f *followed) Checkpoint(c event.Checkpoint) {
	first := f.began == nil
	if first {
		f.began = &c.Cursor
	}
	if !first || c.Complete {
		f.Send(socket.AppendText(nil, jsonrpc.Notification("relay_checkpoint", place{f.id, &c.Cursor, c.Complete})), nil)
	}
}

// Size implements [edge.Framer].
func (f *followed) Size(results []event.Result) int {
	return f.stream.Size(results) + cursorSize*len(results)
}

// Frame implements [edge.Framer].
func (f *followed) Frame(dst []byte, result *event.Result) (head, body []byte, tail string) {
	if result.Cursor == (event.Cursor{}) {
		return f.stream.Frame(dst, result)
	}
	dst = socket.OpenText(dst, notificationSize(f.id, result.JSON)+cursorSize)
	dst = append(append(append(dst, notificationHead...), f.id...), cursorHead...)
	return append(result.Cursor.Append(dst), notificationMid...), result.JSON, notificationTail
}
