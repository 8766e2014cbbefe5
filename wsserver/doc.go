// Package wsserver speaks JSON-RPC to clients.
//
// A socket costs one goroutine, which reads. Each message waits its turn under
// the request rate (dispatch.go), and is then answered on a goroutine of its own,
// so a slow call holds up no other. All that is sent, control frames included,
// goes through the socket's outbox. That queue, admission and draining are shared
// with other transports, in internal/transport/edge.
//
// Two rules of order hold on every socket. A subscription's first notification
// follows its reply, after a pause (stream.go). And a client gets a prefix of
// what it is due, never a stream with a hole: if it falls too far behind, it
// is cut off. The life of the socket itself is in internal/transport/socket.
package wsserver
