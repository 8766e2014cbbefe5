package wsserver

import (
	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
)

// farewell is why a socket is closed, and what its client is told.
type farewell struct {
	code   int
	reason string

	// notice, if set, is sent just before the close frame.
	notice *jsonrpc.Error

	// aborts is set if each open subscription gets an abort frame too.
	aborts bool
}

// The relay ends a socket with 1001 wherever it can: it is the one code that
// every client notices and none mistakes. A message that is too large (1009)
// or breaks the protocol (1002) is closed by the WebSocket library.

func shuttingDown() farewell {
	return farewell{code: websocket.CloseGoingAway, reason: "the relay is shutting down"}
}

func aborted(reason string) farewell {
	return farewell{code: websocket.CloseGoingAway, reason: reason}
}

func idle() farewell {
	return farewell{code: websocket.CloseGoingAway, reason: "the socket is idle (WS_MAX_INACTIVITY_TTL)"}
}

func tooSlow(limit string) farewell {
	return farewell{code: websocket.CloseGoingAway, reason: "the client reads too slowly (" + limit + ")", aborts: true}
}

func unfinished() farewell {
	return farewell{code: websocket.CloseGoingAway, reason: "a message took too long to arrive"}
}

func notText() farewell {
	return farewell{code: websocket.CloseInvalidFramePayloadData, reason: "a text message is not UTF-8"}
}

func overLimit(refusal *jsonrpc.Error) farewell {
	return farewell{code: websocket.CloseTryAgainLater, reason: refusal.Message, notice: refusal}
}

// abortNotice tells a client that the relay has ended a subscription.
func abortNotice(id, reason string) []byte {
	return jsonrpc.Failure(jsonrpc.Null(), &jsonrpc.Error{
		Code:    jsonrpc.CodeAborted,
		Message: "Subscription aborted",
		Data: struct {
			Subscription string `json:"subscription"`
			Reason       string `json:"reason"`
		}{id, reason},
	})
}

// frames returns the last frames of a socket that had the given subscriptions.
func (f farewell) frames(subscriptions []string) (frames []byte) {
	if f.aborts {
		for _, id := range subscriptions {
			frames = appendFrame(frames, websocket.TextMessage, abortNotice(id, f.reason))
		}
	}
	if f.notice != nil {
		frames = appendFrame(frames, websocket.TextMessage, jsonrpc.Failure(jsonrpc.Null(), f.notice))
	}
	return appendCloseFrame(frames, f.code, f.reason)
}
