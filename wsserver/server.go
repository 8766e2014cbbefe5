package wsserver

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/netip"
	"sync"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/auth"
	"subrelay/internal/fair"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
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
	cfg      Config
	edge     *edge.Edge
	errors   httpapi.Errors
	methods  map[string]method
	upgrader websocket.Upgrader

	maxBatchReply int64
}

// New returns a server with no sockets.
func New(cfg Config) *Server {
	s := &Server{cfg: cfg, errors: httpapi.Errors{Metrics: cfg.Metrics, Log: cfg.Log}, maxBatchReply: maxBatchReply}
	s.edge = edge.New(edge.Config{
		Limiter:        cfg.Limiter,
		Memory:         cfg.Memory,
		Tokens:         cfg.Tokens,
		AuthRequired:   cfg.AuthRequired,
		TrustedProxies: cfg.TrustedProxies,
		AllowedOrigins: cfg.AllowedOrigins,
		MaxBacklog:     cfg.MaxBacklog,
	})
	s.methods = s.methodTable()
	s.upgrader = websocket.Upgrader{
		ReadBufferSize:  512,          // a request is small, and a larger one bypasses the buffer
		WriteBufferPool: &sync.Pool{}, // never drawn on: the outbox does the writing
		CheckOrigin:     s.edge.AllowOrigin,
	}
	return s
}

// Sockets returns the handler that accepts a WebSocket on any path.
func (s *Server) Sockets() http.Handler { return http.HandlerFunc(s.accept) }

func (s *Server) accept(w http.ResponseWriter, r *http.Request) {
	if !websocket.IsWebSocketUpgrade(r) {
		w.Header().Set("Upgrade", "websocket")
		http.Error(w, "This port takes WebSocket connections.", http.StatusUpgradeRequired)
		return
	}
	// The slot is taken first, so that a client whose handshake has been
	// answered can rely on being counted.
	caller, release, refusal := s.edge.Admit(r)
	if refusal != nil {
		s.refuse(w, r, caller.IP, refusal)
		return
	}
	ip, identity := caller.IP, caller.Identity
	if identity != nil {
		defer s.cfg.Relay.Expect(identity.User)()
	}
	conn, err := s.upgrader.Upgrade(w, r, nil)
	if err != nil { // the upgrader has answered
		release()
		return
	}

	k := newSocket(s, conn, ip)
	if identity != nil {
		_ = k.client.Authenticate(identity) // a new client can become anyone
	}
	done := s.edge.Track(k.out, func() { k.close(shuttingDown()) })
	s.cfg.Metrics.Connected(ip)
	opened := time.Now()
	// Returning lets net/http free its goroutine and buffers, which are
	// larger than all that a socket needs.
	go func() {
		defer done()
		k.serve(func() {
			release()
			s.cfg.Metrics.Disconnected(ip, time.Since(opened))
		})
	}()
}

// refuse answers a handshake that was not admitted. A client that is over a limit
// is told so on the socket, since a browser shows nothing of a failed handshake.
func (s *Server) refuse(w http.ResponseWriter, r *http.Request, ip string, refusal *edge.Refusal) {
	switch refusal.Status {
	case http.StatusForbidden:
		http.Error(w, edge.OriginRefusal, refusal.Status)
	case http.StatusTooManyRequests:
		conn, err := s.upgrader.Upgrade(w, r, nil)
		if err != nil { // the upgrader has answered
			return
		}
		k := newSocket(s, conn, ip)
		k.close(overLimit(s.errors.Explain(refusal.Err, ip, "")))
		k.serve(func() {})
	default:
		refuseToken(w, refusal)
	}
}

// Edge returns the server's admission, writers and drain, for the module's other
// transports to share. It is of no use to other programs.
func (s *Server) Edge() *edge.Edge { return s.edge }

// Shutdown flushes every socket's queue and closes it with 1001. It returns
// when all have ended, and cuts off those that are left when ctx does.
func (s *Server) Shutdown(ctx context.Context) { s.edge.Shutdown(ctx) }
