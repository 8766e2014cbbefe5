// Package httpapi is what the transports share that answer with the relay's coded
// errors: reading and writing a JSON body, and what a client is told of an error.
package httpapi

import (
	"errors"
	"io"
	"net/http"
	"time"

	"subrelay/internal/jsonrpc"
)

// TransferTimeout is how long an HTTP client has to send a body, or to take one.
const TransferTimeout = 15 * time.Second

// ReadBody returns a request's body, or else why not and the status for that.
func ReadBody(w http.ResponseWriter, r *http.Request, maxSize int64) (body []byte, status int, refusal *jsonrpc.Error) {
	deadlines := http.NewResponseController(w)
	_ = deadlines.SetReadDeadline(time.Now().Add(TransferTimeout))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, maxSize))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, http.StatusRequestEntityTooLarge,
			jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: WS_INPUT_SIZE_LIMIT is %d bytes", maxSize)
	}
	if err != nil {
		return nil, http.StatusBadRequest, jsonrpc.Errorf(jsonrpc.CodeParse, "Parse error: the body did not arrive whole")
	}
	_ = deadlines.SetReadDeadline(time.Time{}) // or it would cancel a slow call
	return body, http.StatusOK, nil
}

// Respond sends a JSON body, which may be empty.
func Respond(w http.ResponseWriter, status int, body []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(TransferTimeout))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client has gone
}
