package wsserver

import (
	"context"
	"encoding/json"
	"strconv"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/relay"
)

// method answers one call of an exchange.
type method func(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error)

func (s *Server) methodTable() map[string]method {
	return map[string]method{
		"eth_subscribe":      subscribe,
		"eth_unsubscribe":    unsubscribe,
		"eth_chainId":        constant(eth.Quantity(s.cfg.ChainID)),
		"eth_accounts":       constant([]eth.Address{}),
		"net_version":        constant(strconv.FormatUint(s.cfg.ChainID, 10)),
		"net_listening":      constant(true),
		"web3_clientVersion": constant("subrelay/" + s.cfg.Version),
	}
}

// lookup returns a method, and its name for metrics.
func (s *Server) lookup(name string) (m method, label string) {
	if m, ok := s.methods[name]; ok {
		return m, name
	}
	return notFound, "unknown"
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
