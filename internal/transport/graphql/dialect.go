package graphql

import (
	"encoding/json"
	"fmt"

	"subrelay/internal/transport/graphql/query"
	"subrelay/internal/transport/socket"
)

// dialect is the words of one protocol for sockets.
type dialect struct {
	name                  string // its subprotocol
	subscribe, next, stop string
}

var (
	current = &dialect{name: "graphql-transport-ws", subscribe: "subscribe", next: "next", stop: "complete"}
	legacy  = &dialect{name: "graphql-ws", subscribe: "start", next: "data", stop: "stop"}
)

// The close codes of graphql-transport-ws.
const (
	closeMalformed   = 4400
	closeNotReady    = 4401
	closeRefused     = 4403
	closeInitTimeout = 4408
	closeIDInUse     = 4409
	closeSecondInit  = 4429
)

// message is one in either direction.
type message struct {
	Type    string          `json:"type"`
	ID      json.RawMessage `json:"id,omitempty"`
	Payload json.RawMessage `json:"payload,omitempty"`
}

func (m message) frame() []byte {
	encoded, _ := json.Marshal(m) // its parts are JSON
	return socket.AppendText(nil, encoded)
}

// failure returns the frame that ends an operation with errors. The legacy protocol has one.
func (d *dialect) failure(id json.RawMessage, errors query.Errors) []byte {
	payload := errors.JSON()
	if d == legacy {
		payload, _ = json.Marshal(errors[0]) // likewise
	}
	return message{"error", id, payload}.frame()
}

// opener returns what begins each of an operation's answers. A brace ends them.
func (d *dialect) opener(id json.RawMessage) func(dst []byte, length int) []byte {
	head := fmt.Sprintf(`{"type":%q,"id":%s,"payload":`, d.next, id)
	return func(dst []byte, length int) []byte {
		return append(socket.OpenText(dst, len(head)+length+len("}")), head...)
	}
}
