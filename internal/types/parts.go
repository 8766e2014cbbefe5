package types

import (
	"context"
	"encoding/json"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/bus"
	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
)

// Parts is all that a relay works with. Any of it may be left out.
type Parts struct {
	Types   []Type
	Refused map[string]error             // why some types that clients know of are not among them
	Methods []map[string]jsonrpc.Handler // of JSON-RPC
	Tasks   []func(context.Context)      // run for as long as the relay does

	Search, Publish, Grant jsonrpc.Handler // for back ends

	Feeds    Feeds
	Presence Presence
}

// Feeds is the following of the chain, as a fleet and the metrics need it.
type Feeds interface {
	Lag() time.Duration
	FitToLead() bool
	Absorb(update []byte)
}

// Host is the relay, as its parts see it.
type Host interface {
	Bus() *bus.Bus

	// Check runs the checks of some requests side by side, and returns the first refusal.
	Check(context.Context, []*Request) (index int, err error)

	// Attach starts a subscription of a type that belongs to no client. It is under
	// no limit but those of memory, and never expires. If caughtUp is set, it is called once its first
	// replay is over, however that ends.
	Attach(ip string, req *Request, receiver event.Receiver, caughtUp func()) (detach func(), err error)
}

// Presence is told which clients there are, so that a back end can name them.
type Presence interface {
	// Expect says that a user is about to have a client here. It may wait for the
	// bus. Done is called once the client has arrived, or will not.
	Expect(auth.User) (done func())

	// Arrive says that an expected client has an identity, and had none just before.
	Arrive(Client, auth.User)

	// Name gives a client the id by which a back end can name it.
	Name(c Client, id string)

	// Depart says that a client has closed. It is the last that is heard of it.
	Depart(Client)
}

// Client is one peer, as a back end's subscriptions need it. It can be a map's key.
type Client interface {
	// Parse reads the params of a type, as if the client had sent them. Its errors are a client's.
	Parse(ctx context.Context, typeName string, params json.RawMessage) (*Request, error)

	// Permits reports whether the client may now have a subscription with a permit, which may be nil.
	Permits(Permit) error

	// Start subscribes the client under its own identity and limits. It gets no
	// result until announce has told it of the subscription, which can be done again.
	Start(ctx context.Context, req *Request) (id string, announce func(notice any), err error)
}
