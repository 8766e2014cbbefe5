package wsserver

import (
	"context"
	"sync/atomic"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport"
	"subrelay/internal/transport/socket"
	"subrelay/relay"
)

const (
	cursorHead = `","cursor":"`
	cursorSize = len(cursorHead) + event.CursorLength
)

// followed is the stream of a relay_follow. Its notifications have cursors, and
// checkpoints come between them. It ends after its last block.
type followed struct {
	stream
	began    *event.Cursor // set by its first checkpoint, before the subscribe returns
	complete atomic.Bool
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
		f.stream = stream{Stream: x.socket.Out.NewStream(f), socket: x.socket, id: subscriptionID([]byte(id))}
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
	switch {
	case c.Complete:
		f.complete.Store(true)
		go func() { // since the relay cannot be called under its locks
			if f.socket.client.Unsubscribe(f.id.String()) == nil {
				f.tell(c) // last, so that its slot is free for the client's next
			}
		}()
	case !first:
		f.tell(c)
	}
}

func (f *followed) tell(c event.Checkpoint) {
	f.Send(socket.AppendText(nil, jsonrpc.Notification("relay_checkpoint", place{f.id.String(), &c.Cursor, c.Complete})), nil)
}

// Abort implements [event.Receiver]. Its client knows of aborts, so the socket stays open.
func (f *followed) Abort(cause event.Cause) {
	notice := transport.Aborted(f.id.String(), cause.Reason())
	notice.Data = transport.Abort{Subscription: f.id.String(), Reason: cause.Reason(), Cause: cause.Label()}
	f.Send(socket.AppendText(nil, jsonrpc.Failure(jsonrpc.Null(), notice)), nil)
}

// Cancel implements [event.Receiver]. A stream that is complete keeps what it holds back.
func (f *followed) Cancel() {
	if !f.complete.Load() {
		f.stream.Cancel()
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
	dst = socket.OpenText(dst, notificationSize(result.JSON)+cursorSize)
	dst = append(append(append(dst, notificationHead...), f.id[:]...), cursorHead...)
	return append(result.Cursor.Append(dst), notificationMid...), result.JSON, notificationTail
}
