package wsserver

import (
	"errors"
	"io"
	"net/http"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/ratelimit"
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
	ip := clientIP(r, s.cfg.TrustedProxies)
	if err := s.cfg.Limiter.Acquire(r.Context(), ratelimit.Connection, ip, 1); err != nil {
		respond(w, http.StatusTooManyRequests, jsonrpc.Failure(jsonrpc.Null(), s.errorFor(err, ip, "")))
		return
	}
	defer s.cfg.Limiter.Release(ratelimit.Connection, ip, 1)

	message, status, refusal := s.readBody(w, r)
	if refusal != nil {
		respond(w, status, jsonrpc.Failure(jsonrpc.Null(), refusal))
		return
	}
	x := exchange{server: s, ip: ip, identity: identity}
	if reply := x.run(r.Context(), message); reply != nil {
		respond(w, http.StatusOK, reply)
	} else {
		respond(w, http.StatusNoContent, nil)
	}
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
	switch r.Method {
	case http.MethodPost:
		return true
	case http.MethodOptions:
		w.Header().Set("Access-Control-Allow-Methods", http.MethodPost)
		w.Header().Set("Access-Control-Allow-Headers", "Content-Type, Authorization")
		w.WriteHeader(http.StatusNoContent)
	default:
		w.Header().Set("Allow", http.MethodPost)
		http.Error(w, "This port takes JSON-RPC by POST.", http.StatusMethodNotAllowed)
	}
	return false
}
