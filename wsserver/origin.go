package wsserver

import (
	"net/http"
	"slices"
	"strings"
)

const originRefusal = "This origin is not in WS_ALLOWED_ORIGINS."

// allowOrigin reports whether the page that made r may use the relay. Only
// browsers name an origin, so a request without one is allowed.
func (s *Server) allowOrigin(r *http.Request) bool {
	origin := strings.ToLower(r.Header.Get("Origin"))
	return origin == "" || len(s.cfg.AllowedOrigins) == 0 || slices.ContainsFunc(s.cfg.AllowedOrigins, func(allowed string) bool {
		if before, after, wild := strings.Cut(allowed, "*"); wild {
			return strings.HasPrefix(origin, before) && strings.HasSuffix(origin, after)
		}
		return origin == allowed
	})
}
