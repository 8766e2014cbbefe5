package edge

import (
	"net/http"
	"slices"
	"strings"
)

// OriginRefusal is what to tell a page whose origin is not allowed.
const OriginRefusal = "This origin is not in WS_ALLOWED_ORIGINS."

// AllowOrigin reports whether the page that made r may use the relay. Only
// browsers name an origin, so a request without one is allowed.
func (e *Edge) AllowOrigin(r *http.Request) bool {
	origin := strings.ToLower(r.Header.Get("Origin"))
	return origin == "" || len(e.cfg.AllowedOrigins) == 0 || slices.ContainsFunc(e.cfg.AllowedOrigins, func(allowed string) bool {
		if before, after, wild := strings.Cut(allowed, "*"); wild {
			return strings.HasPrefix(origin, before) && strings.HasSuffix(origin, after)
		}
		return origin == allowed
	})
}
