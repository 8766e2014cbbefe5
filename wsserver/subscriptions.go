package wsserver

import (
	"context"
	"encoding/json"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
	"subrelay/relay"
)

// maxOrders is the most subscriptions in one relay_subscribe.
const maxOrders = 1000

func subscribe(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	var o relay.Order
	if err := jsonrpc.Unpack(call.Params, 1, &o.Type, &o.Params); err != nil {
		return nil, err
	}
	if call.ID == nil {
		return nil, nil // nobody would learn the subscription's id
	}
	return x.socket.client.Stream(ctx, o.Type, o.Params, x.openStream)
}

func subscribeAll(ctx context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	var entries []json.RawMessage
	if jsonrpc.Decode(call.Params, &entries) != nil || len(entries) == 0 || len(entries) > maxOrders {
		return nil, jsonrpc.InvalidParams("want a list of 1 to %d entries, each [type, params]", maxOrders)
	}
	orders := make([]relay.Order, len(entries))
	for i, entry := range entries {
		if jsonrpc.Unpack(entry, 1, &orders[i].Type, &orders[i].Params) != nil {
			return nil, jsonrpc.InvalidParams("params[%d]: want [type, params]", i)
		}
	}
	if call.ID == nil {
		return nil, nil
	}
	return x.socket.client.StreamAll(ctx, orders, x.openStream)
}

func (x *exchange) openStream(id string) event.Receiver {
	s := x.socket.newStream(id)
	x.hold(s)
	return s
}

// hold has a stream released once the reply is out.
func (x *exchange) hold(s *stream) {
	x.mu.Lock()
	defer x.mu.Unlock()
	x.streams = append(x.streams, s)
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

func connection(_ context.Context, x *exchange, call jsonrpc.Request) (any, error) {
	return map[string]string{"connectionId": x.socket.client.ConnectionID()}, jsonrpc.Unpack(call.Params, 0)
}
