package edge

import (
	"context"
	"errors"
	"net/http"
	"strings"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/memory"
	"subrelay/ratelimit"
)

// Refusal is why a client is kept out. Its status says which check it failed:
//
//	403  its origin is not allowed
//	401  its token is not valid
//	503  its token cannot be checked now, and should be kept
//	429  a limit is reached, and Err is the limiter's or the ledger's
type Refusal struct {
	Status int
	Err    error
}

var errOrigin = errors.New("the origin is not allowed")

// Admit checks a request's origin and token, and takes a connection's slot for it.
// Unless it is refused, release must be called once, when the connection no longer
// counts. The caller's IP is set either way.
func (e *Edge) Admit(r *http.Request) (caller auth.Caller, release func(), refusal *Refusal) {
	caller, refusal = e.identify(r)
	if refusal != nil {
		return caller, nil, refusal
	}
	ip := caller.IP
	if err := e.cfg.Limiter.Acquire(r.Context(), ratelimit.Connection, ip, 1); err != nil {
		return caller, nil, &Refusal{http.StatusTooManyRequests, err}
	}
	return caller, func() { e.cfg.Limiter.Release(ratelimit.Connection, ip, 1) }, nil
}

// Ticket is the slot of a request that may have waited for it.
type Ticket struct {
	Waited  time.Duration
	Release func()
}

// AdmitWaiting is [Edge.Admit] for a request that is soon over. It waits up to
// maxWait for a slot, behind the others from its IP.
func (e *Edge) AdmitWaiting(r *http.Request, maxWait time.Duration) (auth.Caller, Ticket, *Refusal) {
	caller, refusal := e.identify(r)
	if refusal != nil {
		return caller, Ticket{}, refusal
	}
	ip, arrived := caller.IP, time.Now()
	account, size := e.cfg.Memory.Account(ip), sizeOf(r)
	if err := account.Take(memory.Requests, size); err != nil {
		return caller, Ticket{}, &Refusal{http.StatusTooManyRequests, err}
	}
	defer account.Add(memory.Requests, -size)
	if err := e.lobby.acquire(r.Context(), ip, maxWait); err != nil {
		return caller, Ticket{}, &Refusal{http.StatusTooManyRequests, err}
	}
	return caller, Ticket{Waited: time.Since(arrived), Release: func() { e.lobby.release(ip) }}, nil
}

// sizeOf returns the heap bytes of a request whose body is unread, with its connection.
func sizeOf(r *http.Request) int {
	size := 12<<10 + 2*len(r.RequestURI)
	for name, values := range r.Header {
		for _, value := range values {
			size += 64 + len(name) + len(value)
		}
	}
	return size
}

// identify returns who made a request, or refuses its origin or its token.
func (e *Edge) identify(r *http.Request) (caller auth.Caller, refusal *Refusal) {
	caller.IP = e.ClientIP(r)
	if !e.AllowOrigin(r) {
		return caller, &Refusal{http.StatusForbidden, errOrigin}
	}
	if token, ok := Bearer(r); ok && e.cfg.Tokens != nil { // or else the header is meant for a proxy
		caller.Identity, refusal = e.Verify(r.Context(), token)
	}
	return caller, refusal
}

// Bearer returns the token in a request's Authorization header, if there is one.
func Bearer(r *http.Request) (token string, ok bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

// HasTokens reports whether clients can have identities.
func (e *Edge) HasTokens() bool { return e.cfg.Tokens != nil }

// Verify checks a token that came some other way than in the header.
func (e *Edge) Verify(ctx context.Context, token string) (*auth.Identity, *Refusal) {
	if e.cfg.Tokens == nil {
		return nil, &Refusal{http.StatusUnauthorized, errors.New("this relay has neither AUTH_JWT_SECRET nor AUTH_JWKS_URL")}
	}
	identity, err := e.cfg.Tokens.Verify(ctx, token)
	switch {
	case errors.Is(err, auth.ErrNoKeys):
		return nil, &Refusal{http.StatusServiceUnavailable, err}
	case err != nil:
		return nil, &Refusal{http.StatusUnauthorized, err}
	}
	return identity, nil
}

// Authorize returns the context in which to call the relay for caller. It returns
// false if caller is anonymous and the relay requires an identity. Admission does
// not check that, since a client may send its token once it is connected.
func (e *Edge) Authorize(ctx context.Context, caller auth.Caller) (context.Context, bool) {
	return auth.WithCaller(ctx, caller), caller.Identity != nil || !e.cfg.AuthRequired
}
