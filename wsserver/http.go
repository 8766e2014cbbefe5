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
	deadlines := http.NewResponseController(w)
	_ = deadlines.SetReadDeadline(time.Now().Add(transferTimeout))
	if !s.admitPost(w, r) {
		return
	}
	respond := func(status int, body []byte) {
		_ = deadlines.SetWriteDeadline(time.Now().Add(transferTimeout))
		w.Header().Set("Content-Type", "application/json")
		w.WriteHeader(status)
		_, _ = w.Write(body) // the client has gone
	}

	ip := clientIP(r, s.cfg.TrustedProxies)
	if err := s.cfg.Limiter.Acquire(r.Context(), ratelimit.Connection, ip, 1); err != nil {
		respond(http.StatusTooManyRequests, jsonrpc.Failure(jsonrpc.Null(), s.errorFor(err, ip, "")))
		return
	}
	defer s.cfg.Limiter.Release(ratelimit.Connection, ip, 1)

	message, err := io.ReadAll(http.MaxBytesReader(w, r.Body, s.cfg.MaxMessageSize))
	if err != nil {
		status, refusal := http.StatusBadRequest, jsonrpc.Errorf(jsonrpc.CodeParse, "Parse error: the body did not arrive whole")
		if _, tooLarge := errors.AsType[*http.MaxBytesError](err); tooLarge {
			status = http.StatusRequestEntityTooLarge
			refusal = jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: WS_INPUT_SIZE_LIMIT is %d bytes", s.cfg.MaxMessageSize)
		}
		respond(status, jsonrpc.Failure(jsonrpc.Null(), refusal))
		return
	}
	_ = deadlines.SetReadDeadline(time.Time{}) // or it would cancel a slow call

	x := exchange{server: s, ip: ip}
	if reply := x.run(r.Context(), message); reply != nil {
		respond(http.StatusOK, reply)
	} else {
		respond(http.StatusNoContent, nil)
	}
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
