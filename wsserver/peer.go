package wsserver

import (
	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
	"subrelay/relay"
)

// Open implements [relay.Peer].
func (k *socket) Open(id string) relay.Sink { return &stream{socket: k, id: id} }

// Announce implements [relay.Peer]. The notice stands in for a subscribe's reply.
func (k *socket) Announce(sink relay.Sink, notice any) {
	frame := appendFrame(nil, websocket.TextMessage, jsonrpc.Notification("relay_subscribed", notice))
	k.out.send(entry{frames: frame, written: sink.(*stream).replied})
}
