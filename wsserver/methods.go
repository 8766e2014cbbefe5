package wsserver

import (
	"context"
	"errors"
	"slices"
	"strconv"
	"strings"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
)

// method answers one call of an exchange.
type method func(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error)

func (s *Server) methodTable() map[string]method {
	methods := map[string]method{
		"eth_subscribe":      guarded(onSocket(subscribe)),
		"eth_unsubscribe":    onSocket(unsubscribe),
		"eth_chainId":        constant(eth.Quantity(s.cfg.ChainID)),
		"eth_accounts":       constant([]eth.Address{}),
		"net_version":        constant(strconv.FormatUint(s.cfg.ChainID, 10)),
		"net_listening":      constant(true),
		"web3_clientVersion": constant("subrelay/" + s.cfg.Version),

		"relay_subscribe":          guarded(onSocket(subscribeAll)),
		"relay_follow":             guarded(onSocket(follow)),
		"relay_connection":         onSocket(connection),
		"relay_authenticate":       onSocket(authenticate),
		"relay_subscriptionStatus": onSocket(subscriptionStatus),
	}
	for name, handler := range s.cfg.Methods {
		methods[name] = guarded(handledBy(handler))
	}
	return methods
}

func handledBy(handler jsonrpc.Handler) method {
	return func(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
		result, err := handler(ctx, call.Params)
		if r, ok := result.(jsonrpc.Retractable); ok {
			x.mu.Lock()
			defer x.mu.Unlock()
			x.retractions = append(x.retractions, r.Retract)
			return r.Result, err
		}
		switch other, notOurs := errors.AsType[*jsonrpc.NotOursError](err); {
		case !notOurs:
			return result, err
		case x.server.cfg.Forward == nil:
			return other.Result, other.Err
		}
		return forward(ctx, x, call)
	}
}

// lookup returns a method, and its name for metrics.
func (s *Server) lookup(name string) (m method, label string) {
	if m, ok := s.methods[name]; ok {
		return m, name
	}
	switch namespace, _, _ := strings.Cut(name, "_"); {
	case !slices.Contains([]string{"eth", "net", "web3"}, namespace):
		return notFound, "unknown"
	case s.cfg.Forward == nil:
		return notForwarded, "unknown"
	case slices.Contains([]string{"eth_call", "eth_estimateGas", "eth_sendRawTransaction"}, name):
		return guarded(forward), name
	}
	return guarded(forward), "forwarded"
}

func forward(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	result, err := x.server.cfg.Forward(ctx, call.Method, call.Params)
	if theirs, ok := errors.AsType[*jsonrpc.Error](err); ok && theirs.Code == jsonrpc.CodeMethodNotFound {
		ours := noSuchMethod(call.Method, "; the upstream endpoint says: "+theirs.Message)
		ours.Data = theirs.Data
		return nil, ours
	}
	return result, err
}

func notForwarded(_ context.Context, _ *exchange, call jsonrpc.Request) (any, error) {
	return nil, noSuchMethod(call.Method, "; this relay has no RPC_UPSTREAM_URL to pass it to")
}

// noSuchMethod has go-ethereum's words, on which ethers falls back to other methods.
func noSuchMethod(name, more string) *jsonrpc.Error {
	return jsonrpc.Errorf(jsonrpc.CodeMethodNotFound, "the method %.60s does not exist/is not available%s", name, more)
}

// onSocket refuses a method over HTTP.
func onSocket(m method) method {
	return func(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
		if x.socket == nil {
			return nil, jsonrpc.Errorf(jsonrpc.CodeMethodNotFound, "%s needs a WebSocket: HTTP cannot carry notifications", call.Method)
		}
		return m(ctx, x, call)
	}
}

func notFound(_ context.Context, _ *exchange, call jsonrpc.Request) (any, error) {
	return nil, noSuchMethod(call.Method, "")
}

func constant(result any) method {
	return func(_ context.Context, _ *exchange, call jsonrpc.Request) (any, error) {
		return result, jsonrpc.Unpack(call.Params, 0)
	}
}
