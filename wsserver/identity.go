package wsserver

import (
	"context"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/transport/httpapi"
)

func authenticate(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	if x.server.cfg.Tokens == nil {
		return nil, jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: this relay has neither AUTH_JWT_SECRET nor AUTH_JWKS_URL")
	}
	var token string
	if err := jsonrpc.Unpack(call.Params, 1, &token); err != nil {
		return nil, err
	}
	identity, refusal := x.server.shared.Edge.Verify(ctx, token)
	if refusal != nil {
		return nil, httpapi.TokenError(refusal)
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
		ctx, ok := x.server.shared.Edge.Authorize(ctx, caller)
		if !ok {
			return nil, jsonrpc.Anonymous()
		}
		return m(ctx, x, call)
	}
}
