package types

import (
	"context"
	"encoding/json"
	"sync"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/metrics"
)

// Type is one first param of eth_subscribe. A type whose events are the chain's
// is easier made with feed.Type.
type Type interface {
	Name() string

	// Parse reads the params, for the caller in ctx. An error that is not a
	// client's already becomes -32610.
	Parse(ctx context.Context, params json.RawMessage) (*Request, error)
}

// Request is a subscription's params, parsed. Only Permit and Ended outlive the
// subscribe, so they should hold little.
type Request struct {
	// Type is the name of its type. The relay sets it after Parse.
	Type string

	// Key is equal for params that select the same results. It may show in the metrics.
	Key string

	// Join starts the subscription. The subscriber may be given results, or be
	// aborted, before Join returns. It must not wait for anything, since the
	// subscription cannot leave its source until then.
	Join func(Subscriber) Member

	// The rest may be left out.

	// Lock is its source's, and is held during Join. The entries of one subscribe
	// that share it join under one hold, so the source sees all of them or none.
	Lock sync.Locker

	// Size is the heap bytes that its source keeps for its group, and MemberSize those
	// for each subscriber. Both count against the memory limits while it lasts.
	Size, MemberSize int

	// Replays is set if it starts in the past. It then counts as a replay until
	// [Subscriber.CaughtUp].
	Replays bool

	// Check asks the mirror node whether the params make sense. It has a few
	// seconds, and what it cannot find out by then must pass. It may return [*NotYetError].
	Check func(context.Context) error

	// Await waits, after the checks, for whatever Join needs to be up to date.
	Await func(context.Context) error

	Permit Permit

	// Joined is called after Join, before the subscribe is answered. It may wait.
	Joined func()

	// Ended is called once when the subscription has ended, after Join has returned.
	// Unless the client has unsubscribed, a source's lock may be held.
	Ended func(unsubscribed bool)
}

// Group is the subscriptions whose requests have one key. A source works out their
// results once. It can tell groups apart by their pointers.
type Group struct {
	Type   *metrics.Type
	Series *metrics.Group
}

// Subscriber is a subscription, as its source sees it.
type Subscriber interface {
	Group() *Group
	IP() string

	// Client returns a value that is equal for the subscribers of one client.
	Client() any

	// Receiver returns what takes its results. A source neither aborts nor cancels that.
	Receiver() event.Receiver

	// CaughtUp says that it no longer counts as a replay.
	CaughtUp()

	// Dropped says that its source has let go of it, and aborts it.
	Dropped(event.Cause)

	// Abort is for others than its source, who hold no source's lock.
	Abort(event.Cause)
}

// Member is a subscriber's place in its source.
type Member interface {
	// Leave may be called after the subscriber was dropped. No result follows it.
	Leave()
}

// Replayer is a [Member] that may have history to give.
type Replayer interface {
	// Replaying reports whether it has some left, and the share that it has given.
	Replaying() (replaying bool, progress float64)
}

// A Permit says whether an identity, which may be nil, may have a subscription. It
// is asked at the start, and again whenever the client's token is renewed or
// expires. It must not block or take a lock.
type Permit func(*auth.Identity) error

// Only returns the permit of one user.
func Only(user auth.User) Permit {
	return func(identity *auth.Identity) error {
		if identity.Who() != user {
			return Unauthorized("the token has expired")
		}
		return nil
	}
}

// And returns a permit that wants both. The other may be nil.
func (p Permit) And(other Permit) Permit {
	return func(identity *auth.Identity) error {
		if err := p(identity); err != nil || other == nil {
			return err
		}
		return other(identity)
	}
}
