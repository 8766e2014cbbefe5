package wsserver

import (
	"errors"
	"io"
	"net/http"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
)

// transferTimeout is how long an HTTP client has to send a body, or to take one.
const transferTimeout = 15 * time.Second

// Calls returns the handler that takes JSON-RPC by POST, on any path. A request
// counts as a connection for as long as it lasts.
func (s *Server) Calls() http.Handler { return http.HandlerFunc(s.post) }

func (s *Server) post(w http.ResponseWriter, r *http.Request) {
	_ = http.NewResponseController(w).SetReadDeadline(time.Now().Add(transferTimeout)) // a refused body is read too
	if !s.admitPost(w, r) {
		return
	}
	identity, ok := s.identify(w, r)
	if !ok {
		return
	}
	ip, arrived := clientIP(r, s.cfg.TrustedProxies), time.Now()
	if err := s.lobby.acquire(r.Context(), ip, s.cfg.MaxWait); err != nil {
		askToRetry(w)
		respond(w, http.StatusTooManyRequests, jsonrpc.Failure(jsonrpc.Null(), s.errorFor(err, ip, "")))
		return
	}
	defer s.lobby.release(ip)
	waited := time.Since(arrived)

	message, status, refusal := s.readBody(w, r)
	if refusal != nil {
		respond(w, status, jsonrpc.Failure(jsonrpc.Null(), refusal))
		return
	}
	x := s.newExchange(ip, message)
	x.identity = identity
	x.arrived = x.arrived.Add(-waited)
	x.takeTurn(r.Context())
	if !x.turn.await(r.Context()) {
		s.refund(ip, x.turn.calls)
		return
	}
	reply := x.run(r.Context())
	gone := r.Context().Err() != nil
	respondTo(w, x, reply)
	if len(x.retractions) > 0 && (gone || reply == nil || http.NewResponseController(w).Flush() != nil) {
		retractAll(x.retractions)
	}
}

// respondTo sends an exchange's reply. The status is 429 only if nothing of it
// ran, since on that status clients send the whole message again.
func respondTo(w http.ResponseWriter, x *exchange, reply []byte) {
	limited := x.turn.refusal != nil && !x.tooLong()
	if limited {
		askToRetry(w)
	}
	switch {
	case limited && x.turn.calls == 0:
		respond(w, http.StatusTooManyRequests, reply)
	case reply == nil:
		respond(w, http.StatusNoContent, nil)
	default:
		respond(w, http.StatusOK, reply)
	}
}

// askToRetry asks for a pause of a second, in which any rate earns a request.
// ethers reads a plain number as milliseconds, and would use up its attempts at
// once. With a leading zero, which HTTP allows, it backs off by itself.
func askToRetry(w http.ResponseWriter) {
	w.Header().Set("Retry-After", "01")
	w.Header().Set("Access-Control-Expose-Headers", "Retry-After")
}

// readBody returns a request's body, or else why not and the status for that.
func (s *Server) readBody(w http.ResponseWriter, r *http.Request) (body []byte, status int, refusal *jsonrpc.Error) {
	deadlines := http.NewResponseController(w)
	_ = deadlines.SetReadDeadline(time.Now().Add(transferTimeout))
	body, err := io.ReadAll(http.MaxBytesReader(w, r.Body, s.cfg.MaxMessageSize))
	if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
		return nil, http.StatusRequestEntityTooLarge,
			jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: WS_INPUT_SIZE_LIMIT is %d bytes", s.cfg.MaxMessageSize)
	}
	if err != nil {
		return nil, http.StatusBadRequest, jsonrpc.Errorf(jsonrpc.CodeParse, "Parse error: the body did not arrive whole")
	}
	_ = deadlines.SetReadDeadline(time.Time{}) // or it would cancel a slow call
	return body, http.StatusOK, nil
}

func respond(w http.ResponseWriter, status int, body []byte) {
	_ = http.NewResponseController(w).SetWriteDeadline(time.Now().Add(transferTimeout))
	w.Header().Set("Content-Type", "application/json")
	w.WriteHeader(status)
	_, _ = w.Write(body) // the client has gone
}

// admitPost answers all but a POST from an allowed origin.
func (s *Server) admitPost(w http.ResponseWriter, r *http.Request) bool {
	w.Header().Set("Vary", "Origin")
	if !s.allowOrigin(r) {
		http.Error(w, originRefusal, http.StatusForbidden)
		return false
	}
	if origin := r.Header.Get("Origin"); origin != "" {
		w.Header().Set("Access-Control-Allow-Origin", origin)
	}
	switch {
	case r.Method == http.MethodPost:
		return true
	case r.URL.Path == "/" && (r.Method == http.MethodGet || r.Method == http.MethodHead) && !websocket.IsWebSocketUpgrade(r):
		respond(w, http.StatusOK, nil) // a load balancer's probe, answered as by go-ethereum
	case r.Method == http.MethodOptions:
		w.Header().Set("Access-Control-Allow-Methods", http.MethodPost)
		w.Header().Set("Access-Control-Allow-Headers", "Content-Type, Authorization")
		w.WriteHeader(http.StatusNoContent)
	default:
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "This port takes JSON-RPC by POST.", http.StatusMethodNotAllowed)
	}
	return false
}
