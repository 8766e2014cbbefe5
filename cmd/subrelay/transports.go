package main

import (
	"net/http"
	"slices"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/parts"
	"subrelay/internal/transport/graphql"
	"subrelay/internal/transport/sse"
	"subrelay/ratelimit"
	"subrelay/wsserver"
)

// transport is one way for clients to reach the relay.
type transport struct {
	enabled  bool
	listener string                   // the name of its port
	takes    func(*http.Request) bool // nil takes every request
	handler  http.Handler
}

// transports lists them all. A new one is given a.server.Shared(), and so has the same
// admission, limits, writers and drain.
func (a *app) transports() []transport {
	shared := a.server.Shared()
	return []transport{
		{a.cfg.GraphQL, socketListener, graphql.Takes, graphql.New(shared, a.schema)},
		{a.cfg.SSE, socketListener, sse.Takes, sse.New(shared, parts.Sources{}.Declare())},
		{a.cfg.Sockets, socketListener, nil, a.server.Sockets()},
		{a.cfg.HTTP, httpListener, nil, a.server.Calls()},
	}
}

// route returns the handler of a port, or nil if no transport is on it. It gives a request
// to the first that takes it. An [http.ServeMux] would redirect a path such as "//", on
// which clients are served.
func route(listener string, all []transport) http.Handler {
	on := slices.DeleteFunc(slices.Clone(all), func(t transport) bool { return !t.enabled || t.listener != listener })
	if len(on) == 0 {
		return nil
	}
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		for _, t := range on {
			if t.takes == nil || t.takes(r) {
				t.handler.ServeHTTP(w, r)
				return
			}
		}
		http.NotFound(w, r)
	})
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
