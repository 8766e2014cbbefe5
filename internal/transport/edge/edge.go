package edge

import (
	"net/netip"
	"sync"

	"subrelay/internal/auth"
	"subrelay/internal/memory"
	"subrelay/ratelimit"
)

// Config holds the settings that apply to every transport.
type Config struct {
	Limiter ratelimit.Limiter
	Memory  *memory.Ledger // nil counts nothing

	Tokens       *auth.Verifier // nil if clients have no identities
	AuthRequired bool

	TrustedProxies []netip.Prefix
	AllowedOrigins []string // in lower case, each with at most one *; none is any
	MaxBacklog     int      // in bytes, for each connection
}

// Edge is the state that a relay's transports share.
type Edge struct {
	cfg     Config
	lobby   lobby
	writers writers

	mu       sync.Mutex
	tracked  map[*Outbox]func() // what closes each connection
	draining bool
	running  sync.WaitGroup
}

// New returns an edge with no connections.
func New(cfg Config) *Edge {
	return &Edge{
		cfg:   cfg,
		lobby: lobby{limiter: cfg.Limiter, lines: map[string]*line{}},

		tracked: map[*Outbox]func(){},
	}
}
