// Package admin serves /v1, through which the operator's own back ends search stored
// subscriptions, publish events and subscribe clients.
package admin

import (
	"crypto/sha256"
	"crypto/subtle"
	"encoding/json"
	"net/http"

	"github.com/go-chi/chi/v5"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
	"subrelay/relay"
)

// Config holds the routes' settings and the parts that they work with.
type Config struct {
	Relay  *relay.Relay
	Edge   *edge.Edge
	Errors httpapi.Errors

	Token       string // that every request must bear; not empty
	MaxBodySize int64
}

// New returns the routes, to be mounted at /v1 of the private port.
func New(cfg Config) http.Handler {
	routes := chi.NewRouter()
	routes.Use(cfg.requireToken)
	routes.Post("/stored/search", cfg.serve(cfg.Relay.Search))
	routes.Post("/events", cfg.serve(cfg.Relay.Publish))
	routes.Post("/subscriptions", cfg.serve(cfg.Relay.Grant))
	return routes
}

func (cfg Config) requireToken(next http.Handler) http.Handler {
	want := sha256.Sum256([]byte(cfg.Token)) // so that not even its length shows in the time taken
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		token, ok := edge.Bearer(r)
		if got := sha256.Sum256([]byte(token)); ok && subtle.ConstantTimeCompare(got[:], want[:]) == 1 {
			next.ServeHTTP(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", "Bearer")
		respondError(w, http.StatusUnauthorized, jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: send ADMIN_TOKEN as the bearer token"))
	})
}

// serve calls handle with a request's body as its params.
func (cfg Config) serve(handle jsonrpc.Handler) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		explain := func(err error) *jsonrpc.Error { return cfg.Errors.Explain(err, cfg.Edge.ClientIP(r), r.URL.Path) }
		body, status, err := httpapi.ReadBody(w, r, cfg.MaxBodySize, memory.Account{}.NewTab()) // a back end is under no limit
		if err == nil && !jsonrpc.Valid(body) {
			status, err = http.StatusBadRequest, jsonrpc.Errorf(jsonrpc.CodeParse, "Parse error: the body is not JSON")
		}
		if err != nil {
			respondError(w, status, explain(err))
			return
		}
		result, err := handle(r.Context(), body)
		var encoded []byte
		if err == nil {
			encoded, err = json.Marshal(result)
		}
		if err != nil {
			refusal := explain(err)
			respondError(w, httpapi.Status(refusal.Code), refusal)
			return
		}
		httpapi.Respond(w, http.StatusOK, encoded)
	}
}

func respondError(w http.ResponseWriter, status int, refusal *jsonrpc.Error) {
	body, _ := json.Marshal(map[string]any{"error": refusal}) // it is text and numbers
	httpapi.Respond(w, status, body)
}
