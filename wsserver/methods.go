package wsserver

import (
	"context"
	"encoding/json"
	"slices"
	"strconv"
	"strings"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/relay"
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

		"relay_authenticate":       onSocket(authenticate),
		"relay_subscriptionStatus": onSocket(subscriptionStatus),
	}
	for name, handler := range s.cfg.Methods {
		methods[name] = guarded(func(ctx context.Context, _ *exchange, call jsonrpc.Request) (any, error) {
			return handler(ctx, call.Params)
		})
	}
	return methods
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
	return x.server.cfg.Forward(ctx, call.Method, call.Params)
}

func notForwarded(_ context.Context, _ *exchange, call jsonrpc.Request) (any, error) {
	return nil, jsonrpc.Errorf(jsonrpc.CodeMethodNotFound,
		"Method not found: %.60s; this relay has no RPC_UPSTREAM_URL to pass it to", call.Method)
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
	return nil, jsonrpc.Errorf(jsonrpc.CodeMethodNotFound, "Method not found: %.60s", call.Method)
}

func constant(result any) method {
	return func(_ context.Context, _ *exchange, call jsonrpc.Request) (any, error) {
		return result, jsonrpc.Unpack(call.Params, 0)
	}
}

func subscribe(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	var name string
	var params json.RawMessage
	if err := jsonrpc.Unpack(call.Params, 1, &name, &params); err != nil {
		return nil, err
	}
	if call.ID == nil {
		return nil, nil // nobody would learn the subscription's id
	}
	return x.socket.client.Subscribe(ctx, name, params, x.openStream)
}

func (x *exchange) openStream(id string) relay.Sink {
	x.mu.Lock()
	defer x.mu.Unlock()
	s := &stream{socket: x.socket, id: id}
	x.streams = append(x.streams, s)
	return s
}

func unsubscribe(_ context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	var id string
	if err := jsonrpc.Unpack(call.Params, 1, &id); err != nil {
		return nil, err
	}
	return true, x.socket.client.Unsubscribe(id)
}

func subscriptionStatus(_ context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	var id string
	if err := jsonrpc.Unpack(call.Params, 1, &id); err != nil {
		return nil, err
	}
	return x.socket.client.Status(id)
}
