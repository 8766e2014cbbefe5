package wsserver

import (
	"context"
	"errors"
	"net/http"
	"strings"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
)

// bearer returns the token in a request's Authorization header, if there is one.
func bearer(r *http.Request) (token string, ok bool) {
	scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " ")
	return strings.TrimSpace(token), strings.EqualFold(scheme, "Bearer")
}

// identify returns the identity that a request comes with, or nil. If its token
// is not valid, or cannot be checked, it answers so and returns false.
func (s *Server) identify(w http.ResponseWriter, r *http.Request) (identity *auth.Identity, ok bool) {
	token, ok := bearer(r)
	if !ok || s.cfg.Tokens == nil { // then the header is meant for a proxy
		return nil, true
	}
	identity, refusal := s.verify(r.Context(), token)
	if refusal == nil {
		return identity, true
	}
	status := http.StatusServiceUnavailable
	if refusal.Code == jsonrpc.CodeUnauthorized {
		status = http.StatusUnauthorized
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	}
	respond(w, status, jsonrpc.Failure(jsonrpc.Null(), refusal))
	return nil, false
}

func (s *Server) verify(ctx context.Context, token string) (*auth.Identity, *jsonrpc.Error) {
	identity, err := s.cfg.Tokens.Verify(ctx, token)
	if errors.Is(err, auth.ErrNoKeys) { // the client should keep its token
		return nil, jsonrpc.Errorf(jsonrpc.CodeUpstream, "Try again: %v", err)
	}
	if err != nil {
		return nil, jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: %v", err)
	}
	return identity, nil
}

func authenticate(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	if x.server.cfg.Tokens == nil {
		return nil, jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: this relay has neither AUTH_JWT_SECRET nor AUTH_JWKS_URL")
	}
	var token string
	if err := jsonrpc.Unpack(call.Params, 1, &token); err != nil {
		return nil, err
	}
	identity, refusal := x.server.verify(ctx, token)
	if refusal != nil {
		return nil, refusal
	}
	return identity, x.socket.client.Authenticate(identity)
}

// guarded tells a method who calls it, and keeps it from anonymous callers if
// the relay requires an identity.
func guarded(m method) method {
	return func(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
		caller := auth.Caller{IP: x.ip, Identity: x.identity}
		if x.socket != nil && x.server.cfg.Tokens != nil {
			caller.Identity = x.socket.client.Identity()
		}
		if caller.Identity == nil && x.server.cfg.AuthRequired {
			return nil, jsonrpc.Anonymous()
		}
		return m(auth.WithCaller(ctx, caller), x, call)
	}
}
