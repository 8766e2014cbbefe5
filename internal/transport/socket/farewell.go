package socket

import (
	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport"
)

// Farewell is why a socket is closed, and what its client is told.
type Farewell struct {
	Code   int
	Reason string

	// Notice, if set, is the refusal that it is closed for.
	Notice *jsonrpc.Error

	// Dropped is set if results that were due have been dropped.
	Dropped bool
}

// GoingAway returns a farewell with 1001, which the relay uses wherever it can: it is
// the one code that every client notices and none mistakes. A message that is too large
// (1009) or breaks the protocol (1002) is closed by the WebSocket library.
func GoingAway(reason string) Farewell {
	return Farewell{Code: websocket.CloseGoingAway, Reason: reason}
}

func idle() Farewell { return GoingAway("the socket is idle (WS_MAX_INACTIVITY_TTL)") }

func unfinished() Farewell { return GoingAway("a message took too long to arrive") }

func tooSlow(limit string) Farewell {
	return Farewell{Code: websocket.CloseGoingAway, Reason: transport.TooSlow(limit), Dropped: true}
}

func notText() Farewell {
	return Farewell{Code: websocket.CloseInvalidFramePayloadData, Reason: "a text message is not UTF-8"}
}

// TryLater returns the farewell for a refusal that will pass.
func TryLater(refusal *jsonrpc.Error) Farewell {
	return Farewell{Code: websocket.CloseTryAgainLater, Reason: refusal.Message, Notice: refusal}
}
