package wsserver

import (
	"context"
	"net/http"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport/edge"
	"subrelay/internal/transport/httpapi"
)

// refuseToken answers a request whose token is not valid, or cannot be checked.
func refuseToken(w http.ResponseWriter, refusal *edge.Refusal) {
	if refusal.Status == http.StatusUnauthorized {
		w.Header().Set("WWW-Authenticate", `Bearer error="invalid_token"`)
	}
	httpapi.Respond(w, refusal.Status, jsonrpc.Failure(jsonrpc.Null(), tokenError(refusal)))
}

func tokenError(refusal *edge.Refusal) *jsonrpc.Error {
	if refusal.Status == http.StatusServiceUnavailable { // the client should keep its token
		return jsonrpc.Errorf(jsonrpc.CodeUpstream, "Try again: %v", refusal.Err)
	}
	return jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: %v", refusal.Err)
}

func authenticate(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	if x.server.cfg.Tokens == nil {
		return nil, jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: this relay has neither AUTH_JWT_SECRET nor AUTH_JWKS_URL")
	}
	var token string
	if err := jsonrpc.Unpack(call.Params, 1, &token); err != nil {
		return nil, err
	}
	identity, refusal := x.server.edge.Verify(ctx, token)
	if refusal != nil {
		return nil, tokenError(refusal)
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
		ctx, ok := x.server.edge.Authorize(ctx, caller)
		if !ok {
			return nil, jsonrpc.Anonymous()
		}
		return m(ctx, x, call)
	}
}
