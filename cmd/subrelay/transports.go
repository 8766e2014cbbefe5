package main

import (
	"net/http"
	"strings"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/ratelimit"
	"subrelay/wsserver"
)

// transport is one way for clients to reach the relay.
type transport struct {
	listener string // the name of its port
	path     string // it serves this path and those under it
	handler  http.Handler
}

// otherPaths is the path of the transport that takes the rest of a port's requests.
const otherPaths = ""

// transports lists them all. A new one is given a.relay and a.server.Edge(), and so
// shares admission, writers and the drain with the sockets.
func (a *app) transports() []transport {
	return []transport{
		{socketListener, otherPaths, a.server.Sockets()},
		{httpListener, otherPaths, a.server.Calls()},
	}
}

// route returns the handler of a port, which gives a request to the transport with
// the longest path that fits. An [http.ServeMux] would redirect a path such as
// "//", on which clients are served.
func route(listener string, all []transport) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		best := transport{handler: http.NotFoundHandler()}
		for _, t := range all {
			if t.listener == listener && t.serves(r.URL.Path) && len(t.path) >= len(best.path) {
				best = t
			}
		}
		best.handler.ServeHTTP(w, r)
	})
}

func (t transport) serves(path string) bool {
	return t.path == otherPaths || path == t.path || strings.HasPrefix(path, t.path+"/")
}

// newServer returns the JSON-RPC server, whose edge has the settings for every transport.
func (a *app) newServer(limiter ratelimit.Limiter, tokens *auth.Verifier, methods map[string]jsonrpc.Handler) *wsserver.Server {
	cfg := a.cfg
	return wsserver.New(wsserver.Config{
		Relay: a.relay, Limiter: limiter, Metrics: a.metrics, Log: a.log,
		Memory: a.memory, Processors: a.processors,

		ChainID:        cfg.ChainID,
		Version:        buildVersion(),
		Methods:        methods,
		Forward:        a.forwarder(),
		Tokens:         tokens,
		AuthRequired:   cfg.AuthRequired,
		AdminToken:     cfg.AdminToken,
		AllowedOrigins: cfg.AllowedOrigins,
		PingInterval:   cfg.PingInterval,
		IdleTTL:        cfg.IdleTTL,
		TrustedProxies: cfg.TrustedProxies,
		MaxMessageSize: int64(cfg.MaxMessageSize),
		MaxBatchSize:   cfg.MaxBatchSize,
		MaxWait:        cfg.RequestMaxWait,
		MaxBacklog:     cfg.MaxBacklog,
		CloseOnAbort:   cfg.CloseOnAbort,
	})
}
