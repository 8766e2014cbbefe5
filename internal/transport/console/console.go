// Package console serves the page on which an operator tries subscriptions and
// watches the relay work.
//
// The page is the files in the folder page, as they are: it has no build step.
// It is an ordinary client of the relay. It subscribes on the WebSocket port,
// under the same limits as anyone, and reads its status from /metrics.
package console

import (
	"embed"
	"encoding/json"
	"net/http"
	"path"

	"github.com/go-chi/chi/v5"
)

//go:embed page
var files embed.FS

// Config is what the page cannot find out by itself.
type Config struct {
	Socket *Socket `json:"socket"` // nil if the relay takes no sockets
}

// Socket says how to reach the WebSocket port. It names no host: only the
// browser knows by which name it reaches this machine.
type Socket struct {
	Scheme string `json:"scheme"` // ws or wss
	Port   int    `json:"port"`

	// ChecksOrigin is whether only some pages may connect. A browser hides why
	// a handshake failed, so the page needs this to explain a refusal.
	ChecksOrigin bool `json:"checksOrigin"`

	// The other transports on the port, for which the page has snippets.
	SSE     bool `json:"sse"`
	GraphQL bool `json:"graphql"`
}

// Mount adds the page to routes at /, and what it loads under /console/.
func Mount(routes chi.Router, cfg Config) {
	routes = routes.With(protect(cfg.Socket))
	routes.Get("/", func(w http.ResponseWriter, r *http.Request) {
		serveFile(w, r, "index.html")
	})
	routes.Get("/console/config.json", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "application/json")
		_ = json.NewEncoder(w).Encode(cfg) // it fails only if the browser has left
	})
	routes.Get("/console/{name}", func(w http.ResponseWriter, r *http.Request) {
		serveFile(w, r, chi.URLParam(r, "name"))
	})
}

func serveFile(w http.ResponseWriter, r *http.Request, name string) {
	content, err := files.ReadFile("page/" + name)
	if err != nil {
		http.NotFound(w, r)
		return
	}
	w.Header().Set("Content-Type", contentType(name))
	_, _ = w.Write(content)
}

// contentType does not ask package mime, which believes the system: some
// Windows machines call JavaScript plain text, and a browser then refuses it.
func contentType(name string) string {
	switch path.Ext(name) {
	case ".html":
		return "text/html; charset=utf-8"
	case ".js":
		return "text/javascript; charset=utf-8"
	case ".css":
		return "text/css; charset=utf-8"
	case ".svg":
		return "image/svg+xml"
	}
	return "application/octet-stream"
}
