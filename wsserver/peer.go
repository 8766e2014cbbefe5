package wsserver

import (
	"github.com/gorilla/websocket"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
)

// Open implements [event.Peer].
func (k *socket) Open(id string) event.Receiver { return k.newStream(id) }

// Announce implements [event.Peer]. The notice stands in for a subscribe's reply.
func (k *socket) Announce(receiver event.Receiver, notice any) {
	frame := appendFrame(nil, websocket.TextMessage, jsonrpc.Notification("relay_subscribed", notice))
	k.out.Send(frame, receiver.(*stream).replied)
}
