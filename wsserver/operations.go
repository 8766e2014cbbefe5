package wsserver

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/pprof"

	"github.com/go-chi/chi/v5"
	"github.com/go-chi/chi/v5/middleware"

	"subrelay/internal/transport/admin"
)

// Operations returns the routes of the private port: metrics, health and /v1.
// The relay is ready while it is not shutting down and ready returns nil.
func (s *Server) Operations(ready func() error) chi.Router {
	routes := chi.NewRouter()
	routes.Use(middleware.GetHead)
	routes.Get("/metrics", s.cfg.Metrics.Handler().ServeHTTP)
	routes.Get("/health/liveness", health(func() error { return nil }))
	routes.Get("/health/readiness", health(func() error {
		if s.shared.Edge.Draining() {
			return errors.New("shutting down")
		}
		return ready()
	}))
	if s.cfg.AdminToken != "" {
		// It is mounted here because a program that sets AdminToken cannot import it.
		routes.Mount("/v1", admin.New(admin.Config{
			Relay: s.cfg.Relay, Edge: s.shared.Edge, Errors: s.shared.Errors,
			Token: s.cfg.AdminToken, MaxBodySize: s.cfg.MaxMessageSize,
		}))
	}
	return routes
}

// MountProfiles adds Go's profiles to the routes of the private port, under
// /debug/pprof/. It leaves out the command line, which may hold a key.
func MountProfiles(routes chi.Router) {
	routes.Get("/debug/pprof/*", pprof.Index)
	routes.Get("/debug/pprof/profile", pprof.Profile)
	routes.Get("/debug/pprof/trace", pprof.Trace)
}

func health(check func() error) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if err := check(); err != nil {
			http.Error(w, "DOWN: "+err.Error(), http.StatusServiceUnavailable)
			return
		}
		fmt.Fprint(w, "OK")
	}
}
