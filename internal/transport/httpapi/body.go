// Package httpapi is what the transports share that answer with the relay's coded
// errors: reading and writing a JSON body, and what a client is told of an error.
package httpapi

import (
	"context"
	"errors"
	"net"
	"net/http"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
)

// TransferTimeout is how long an HTTP client has to send a body, or to take one.
const TransferTimeout = 15 * time.Second

// ReadBody returns a request's body, counted on a tab, or else why not and the status for that.
func ReadBody(w http.ResponseWriter, r *http.Request, maxSize int64, tab *memory.Tab) (body []byte, status int, refusal error) {
	deadlines := http.NewResponseController(w)
	_ = deadlines.SetReadDeadline(time.Now().Add(TransferTimeout))
	waiting, cancel := context.WithTimeout(r.Context(), TransferTimeout/2) // which leaves time to read
	defer cancel()
	body, err := tab.ReadRequest(waiting, http.MaxBytesReader(w, r.Body, maxSize))
	switch _, tooLarge := errors.AsType[*http.MaxBytesError](err); {
	case tooLarge:
		return nil, http.StatusRequestEntityTooLarge,
			jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: WS_INPUT_SIZE_LIMIT is %d bytes", maxSize)
	case memory.IsFull(err):
		return nil, http.StatusTooManyRequests, err
	case err != nil:
		return nil, http.StatusBadRequest, jsonrpc.Errorf(jsonrpc.CodeParse, "Parse error: the body did not arrive whole")
	}
	_ = deadlines.SetReadDeadline(time.Time{}) // or it would cancel a slow call
	return body, http.StatusOK, nil
}

// Respond sends a JSON body, in any number of parts.
func Respond(w http.ResponseWriter, status int, body ...[]byte) {
	w.Header().Set("Content-Type", "application/json")
	Write(w, status, body...)
}

// Write sends a body whose type has been set.
func Write(w http.ResponseWriter, status int, body ...[]byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(TransferTimeout))
	w.WriteHeader(status)
	_, _ = (*net.Buffers)(&body).WriteTo(w) // the client has gone
}

// Refuse answers a request with an error that is about none of its calls.
func Refuse(w http.ResponseWriter, status int, err *jsonrpc.Error) {
	Advise(w, status)
	Respond(w, status, jsonrpc.Failure(jsonrpc.Null(), err))
}

// Advise sets the headers that go with a status.
//
// 429 asks for a pause of a second, in which any rate earns a request. ethers reads a
// plain number as milliseconds, and would use up its attempts at once. With a leading
// zero, which HTTP allows, it backs off by itself.
func Advise(w http.ResponseWriter, status int) {
	switch status {
	case http.StatusUnauthorized:
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	case http.StatusTooManyRequests:
		w.Header().Set("Retry-After", "01")
		w.Header().Set("Access-Control-Expose-Headers", "Retry-After")
	}
}
