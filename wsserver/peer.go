package wsserver

import (
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport/socket"
)

// Open implements [event.Peer].
func (k *session) Open(id string) event.Receiver { return k.newStream(id) }

// Announce implements [event.Peer]. The notice stands in for a subscribe's reply.
func (k *session) Announce(receiver event.Receiver, notice any) {
	frame := socket.AppendText(nil, jsonrpc.Notification("relay_subscribed", notice))
	k.Out.Send(frame, receiver.(*stream).replied)
}
