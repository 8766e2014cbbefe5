package wsserver

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/netip"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/fair"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
	"subrelay/internal/transport/socket"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

// Config holds a server's settings and the parts that it works with.
type Config struct {
	Relay   *relay.Relay
	Limiter ratelimit.Limiter
	Metrics *metrics.Metrics
	Log     *slog.Logger

	Memory     *memory.Ledger // nil counts nothing
	Processors *fair.Gate     // for work that keeps one busy; nil is open

	ChainID uint64
	Version string

	// Methods are answered beside the server's own.
	Methods map[string]jsonrpc.Handler

	// Forward, if set, answers the other eth_, net_ and web3_ methods.
	Forward func(ctx context.Context, method string, params json.RawMessage) (any, error)

	Tokens       *auth.Verifier // nil if clients have no identities
	AuthRequired bool
	AdminToken   string // turns /v1 on

	TrustedProxies []netip.Prefix
	MaxMessageSize int64
	MaxBatchSize   int // 0 is no limit
	MaxBacklog     int
	CloseOnAbort   bool
	AllowedOrigins []string      // in lower case, each with at most one *; none is any
	PingInterval   time.Duration // 0 is never
	IdleTTL        time.Duration // 0 is for ever

	// MaxWait is how long a request may wait for its turn, if Limiter is a
	// [ratelimit.Pacer], and over HTTP for a connection's slot.
	MaxWait time.Duration
}

// Server answers JSON-RPC over sockets and HTTP.
type Server struct {
	cfg     Config
	methods map[string]method
	shared  *transport.Shared
	sockets *socket.Listener

	maxBatchReply int64
}

// New returns a server with no sockets.
func New(cfg Config) *Server {
	s := &Server{cfg: cfg, maxBatchReply: maxBatchReply}
	admission := edge.New(edge.Config{
		Limiter:        cfg.Limiter,
		Memory:         cfg.Memory,
		Tokens:         cfg.Tokens,
		AuthRequired:   cfg.AuthRequired,
		TrustedProxies: cfg.TrustedProxies,
		AllowedOrigins: cfg.AllowedOrigins,
		MaxBacklog:     cfg.MaxBacklog,
	})
	s.methods = s.methodTable()
	s.shared = &transport.Shared{
		Edge: admission, Relay: cfg.Relay, Limiter: cfg.Limiter, Memory: cfg.Memory, Processors: cfg.Processors, Metrics: cfg.Metrics,
		Errors:         httpapi.Errors{Metrics: cfg.Metrics, Log: cfg.Log},
		MaxMessageSize: cfg.MaxMessageSize, PingInterval: cfg.PingInterval, IdleTTL: cfg.IdleTTL, MaxWait: cfg.MaxWait,
	}
	s.sockets = socket.NewListener(s.shared)
	s.sockets.Speak, s.sockets.Expect = s.newSession, cfg.Relay.Expect
	return s
}

// Sockets returns the handler that accepts a WebSocket on any path.
func (s *Server) Sockets() http.Handler { return s.sockets }

// Shared returns the server's admission, limits, writers and drain, for the module's
// other transports. It is of no use to other programs.
func (s *Server) Shared() *transport.Shared { return s.shared }

// Shutdown flushes every socket's queue and closes it with 1001. It returns
// when all have ended, and cuts off those that are left when ctx does.
func (s *Server) Shutdown(ctx context.Context) { s.shared.Edge.Shutdown(ctx) }
