package relay

import (
	"context"
	"encoding/json"
	"maps"
	"time"

	"subrelay/internal/jsonrpc"
)

// What transports and the fleet ask of the relay, and one of its parts answers.

// Bus carries a message to the [Relay.Receive] of every relay, this one too.
//
// It may also have a method CutOffFor() time.Duration, which says how long it
// has been unable to bring messages here, or 0 if it can.
type Bus interface {
	Send(message []byte) error

	// Size returns how many relays there are.
	Size() int
}

// Receive takes a message from the bus. It does not wait for anything.
func (r *Relay) Receive(encoded []byte) { r.bus.Receive(encoded) }

// Missed says that the bus may have lost messages on their way here.
func (r *Relay) Missed() { r.bus.Missed() }

// Methods returns the JSON-RPC methods of stored subscriptions and of filters.
// Each takes its caller from its context.
func (r *Relay) Methods() map[string]jsonrpc.Handler {
	methods := map[string]jsonrpc.Handler{}
	for _, some := range r.parts.Methods {
		maps.Copy(methods, some)
	}
	return methods
}

// Search returns a page of the enabled stored subscriptions that use an
// address, a topic or a condition, whoever owns them.
func (r *Relay) Search(ctx context.Context, query json.RawMessage) (any, error) {
	return call(ctx, r.parts.Search, query)
}

// Publish takes one change or a list of them from a back end, all or none, for
// the subscribers on every relay.
func (r *Relay) Publish(ctx context.Context, body json.RawMessage) (any, error) {
	return call(ctx, r.parts.Publish, body)
}

// Grant subscribes one socket, or all of a user's, on whichever relays they
// are. It returns once they have the subscription.
func (r *Relay) Grant(ctx context.Context, body json.RawMessage) (any, error) {
	return call(ctx, r.parts.Grant, body)
}

func call(ctx context.Context, handler jsonrpc.Handler, body json.RawMessage) (any, error) {
	if handler == nil {
		return nil, jsonrpc.InvalidParams("this relay has no such subscriptions")
	}
	return handler(ctx, body)
}

// Lag returns how far the slowest live feed is behind the head.
func (r *Relay) Lag() time.Duration {
	if r.parts.Feeds == nil {
		return 0
	}
	return r.parts.Feeds.Lag()
}

// FitToLead reports whether the relay could follow the chain for a fleet.
func (r *Relay) FitToLead() bool { return r.parts.Feeds != nil && r.parts.Feeds.FitToLead() }

// Absorb takes an update from the fleet's leader, and delivers it without
// waiting for a tick.
func (r *Relay) Absorb(update []byte) {
	if r.parts.Feeds != nil {
		r.parts.Feeds.Absorb(update)
	}
}
