package wsserver

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"net/http"

	"github.com/go-chi/chi/v5"

	"subrelay/internal/jsonrpc"
)

// backendRoutes returns /v1, which serves the operator's own back ends.
func (s *Server) backendRoutes() http.Handler {
	routes := chi.NewRouter()
	routes.Use(s.requireAdmin)
	routes.Post("/stored/search", s.backendCall(s.cfg.Relay.Search))
	routes.Post("/events", s.backendCall(s.cfg.Relay.Publish))
	routes.Post("/subscriptions", s.backendCall(s.cfg.Relay.Grant))
	return routes
}

func (s *Server) requireAdmin(next http.Handler) http.Handler {
	want := sha256.Sum256([]byte(s.cfg.AdminToken)) // so that not even its length shows in the time taken
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		token, ok := bearer(r)
		if got := sha256.Sum256([]byte(token)); ok && subtle.ConstantTimeCompare(got[:], want[:]) == 1 {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", "Bearer")
		respondError(w, http.StatusUnauthorized, jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: send ADMIN_TOKEN as the bearer token"))
	})
}

// backendCall serves a handler that takes a request's body as its params.
func (s *Server) backendCall(handle jsonrpc.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		body, status, refusal := s.readBody(w, r)
		if refusal == nil && !jsonrpc.Valid(body) {
			status, refusal = http.StatusBadRequest, jsonrpc.Errorf(jsonrpc.CodeParse, "Parse error: the body is not JSON")
		}
		if refusal != nil {
			respondError(w, status, refusal)
			return
		}
		result, err := handle(r.Context(), body)
		var encoded []byte
		if err == nil {
			encoded, err = json.Marshal(result)
		}
		if err != nil {
			refusal = s.errorFor(err, clientIP(r, s.cfg.TrustedProxies), r.URL.Path)
			respondError(w, statusOf(refusal.Code), refusal)
			return
		}
		respond(w, http.StatusOK, encoded)
	}
}

func respondError(w http.ResponseWriter, status int, refusal *jsonrpc.Error) {
	body, _ := json.Marshal(map[string]any{"error": refusal}) // it is text and numbers
	respond(w, status, body)
}

func statusOf(code jsonrpc.Code) int {
	switch code {
	case jsonrpc.CodeInvalidParams, jsonrpc.CodeInvalidSubscription:
		return http.StatusBadRequest
	case jsonrpc.CodeUnauthorized:
		return http.StatusForbidden
	case jsonrpc.CodeUnknownSubscription:
		return http.StatusNotFound
	case jsonrpc.CodeLimitReached:
		return http.StatusTooManyRequests
	case jsonrpc.CodeUpstream:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}
