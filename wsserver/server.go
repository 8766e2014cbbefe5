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
	"subrelay/internal/jsonrpc"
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

// Server is the registry of sockets.
type Server struct {
	cfg      Config
	methods  map[string]method
	upgrader websocket.Upgrader
	writers  writers
	lobby    lobby

	maxBatchReply int64

	mu       sync.Mutex
	sockets  map[*socket]struct{}
	draining bool
	running  sync.WaitGroup
}

// New returns a server with no sockets.
func New(cfg Config) *Server {
	s := &Server{cfg: cfg, sockets: map[*socket]struct{}{}, maxBatchReply: maxBatchReply}
	s.lobby = lobby{limiter: cfg.Limiter, lines: map[string]*line{}}
	s.methods = s.methodTable()
	s.upgrader = websocket.Upgrader{
		ReadBufferSize:  512,          // a request is small, and a larger one bypasses the buffer
		WriteBufferPool: &sync.Pool{}, // never drawn on: the outbox does the writing
		CheckOrigin:     s.allowOrigin,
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
	if !s.allowOrigin(r) {
		http.Error(w, originRefusal, http.StatusForbidden)
		return
	}
	identity, ok := s.identify(w, r)
	if !ok {
		return
	}
	// The slot is taken first, so that a client whose handshake has been
	// answered can rely on being counted.
	ip := clientIP(r, s.cfg.TrustedProxies)
	refusal := s.cfg.Limiter.Acquire(r.Context(), ratelimit.Connection, ip, 1)
	if identity != nil && refusal == nil {
		defer s.cfg.Relay.Expect(identity.User)()
	}
	conn, err := s.upgrader.Upgrade(w, r, nil)
	if err != nil { // the upgrader has answered
		if refusal == nil {
			s.cfg.Limiter.Release(ratelimit.Connection, ip, 1)
		}
		return
	}

	k := newSocket(s, conn, ip)
	if refusal != nil {
		k.close(overLimit(s.errorFor(refusal, ip, "")))
		k.serve(func() {})
		return
	}
	if identity != nil {
		_ = k.client.Authenticate(identity) // a new client can become anyone
	}
	if !s.register(k) {
		k.close(shuttingDown())
	}
	s.cfg.Metrics.Connected(ip)
	opened := time.Now()
	// Returning lets net/http free its goroutine and buffers, which are
	// larger than all that a socket needs.
	go func() {
		defer s.unregister(k)
		k.serve(func() {
			s.cfg.Limiter.Release(ratelimit.Connection, ip, 1)
			s.cfg.Metrics.Disconnected(ip, time.Since(opened))
		})
	}()
}

func (s *Server) register(k *socket) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.draining {
		s.sockets[k] = struct{}{}
		s.running.Add(1)
	}
	return !s.draining
}

func (s *Server) unregister(k *socket) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, ok := s.sockets[k]; ok {
		delete(s.sockets, k)
		s.running.Done()
	}
}

// Shutdown flushes every socket's queue and closes it with 1001. It returns
// when all have ended, and cuts off those that are left when ctx does.
func (s *Server) Shutdown(ctx context.Context) {
	s.mu.Lock()
	s.draining = true
	for k := range s.sockets {
		k.close(shuttingDown())
		defer context.AfterFunc(ctx, k.out.sever)()
	}
	s.mu.Unlock()
	s.running.Wait()
}
