// Package transport is what every way into the relay has in common. Its subpackages
// are the transports, and the parts that some of them share.
package transport

import (
	"cmp"
	"context"
	"net/http"
	"time"

	"subrelay/internal/fair"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

// heavy is the size from which a message is parsed, or a reply encoded, in a turn
// at the processors.
const heavy = 32 << 10

// RunningCall is about what a call holds while it runs, before its reply: a stack,
// and a request to the mirror node.
const RunningCall = 16 << 10

// Shared is the parts and the settings that a relay gives to each of its transports.
type Shared struct {
	Edge       *edge.Edge
	Relay      *relay.Relay
	Limiter    ratelimit.Limiter
	Memory     *memory.Ledger
	Processors *fair.Gate
	Metrics    *metrics.Metrics
	Errors     httpapi.Errors

	MaxMessageSize int64
	PingInterval   time.Duration // 0 is never
	IdleTTL        time.Duration // 0 is for ever
	MaxWait        time.Duration // for a turn under the request rate
}

// Claim returns the context for an IP's calls.
func Claim(ctx context.Context, ip string) context.Context {
	return fair.With(ctx, fair.Claim{Work: fair.Calls, IP: ip})
}

// InTurn does some work on so many bytes. It skips heavy work if ctx ends first.
func (s *Shared) InTurn(ctx context.Context, size int, work func()) (done bool) {
	if size >= heavy {
		if s.Processors.Enter(ctx) != nil {
			return false
		}
		defer s.Processors.Leave()
	}
	work()
	return true
}

// AllowOrigin sets the headers of CORS, or refuses a request's origin. It answers a
// preflight for some methods itself. It reports whether the request is left to answer.
func (s *Shared) AllowOrigin(w http.ResponseWriter, r *http.Request, methods string) bool {
	w.Header().Set("Vary", "Origin")
	if !s.Edge.AllowOrigin(r) {
		httpapi.Refuse(w, http.StatusForbidden, jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: %s", edge.OriginRefusal))
		return false
	}
	if origin := r.Header.Get("Origin"); origin != "" {
		w.Header().Set("Access-Control-Allow-Origin", origin)
	}
	if r.Method == http.MethodOptions {
		w.Header().Set("Access-Control-Allow-Methods", methods)
		w.Header().Set("Access-Control-Allow-Headers", cmp.Or(r.Header.Get("Access-Control-Request-Headers"), "Content-Type, Authorization, Last-Event-ID"))
		w.WriteHeader(http.StatusNoContent)
	}
	return r.Method != http.MethodOptions
}

// Connected counts a connection in the metrics, until done is called.
func (s *Shared) Connected(ip string) (done func()) {
	opened := time.Now()
	s.Metrics.Connected(ip)
	return func() { s.Metrics.Disconnected(ip, time.Since(opened)) }
}

// ShuttingDown is the reason for ending every connection at the drain.
const ShuttingDown = "the relay is shutting down"

// TooSlow is the reason for cutting off a reader at a limit.
func TooSlow(limit string) string { return "the client reads too slowly (" + limit + ")" }

// Aborted returns the error that tells of an abort. The id may be empty.
func Aborted(id, reason string) *jsonrpc.Error {
	return &jsonrpc.Error{Code: jsonrpc.CodeAborted, Message: "Subscription aborted", Data: Abort{Subscription: id, Reason: reason}}
}

// Abort is the data of such an error.
type Abort struct {
	Subscription string `json:"subscription,omitempty"`
	Reason       string `json:"reason"`
	Cause        string `json:"cause,omitempty"` // the family of the reason, for a program
}
