package relay

import (
	"context"
	"encoding/json"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/source/resource"
)

// maxErrands is enough for one from each socket of a full relay.
const maxErrands = 16_384

// Bus carries a message to the [Relay.Receive] of every relay, this one too.
//
// It may also have a method CutOffFor() time.Duration, which says how long it
// has been unable to bring messages here, or 0 if it can.
type Bus interface {
	Send(message []byte) error

	// Size returns how many relays there are.
	Size() int
}

// message is what relays tell each other. It has one member set; one that a
// later release adds is ignored.
type message struct {
	Revision  *revision          `json:"revision,omitempty"`
	Changes   []*resource.Change `json:"changes,omitempty"`
	Grant     *grant             `json:"grant,omitempty"`
	Outcome   *outcome           `json:"outcome,omitempty"`
	Arrived   *auth.User         `json:"arrived,omitempty"`
	Left      string             `json:"left,omitempty"`
	Recalled  *grant             `json:"recalled,omitempty"`
	Withdrawn *grant             `json:"withdrawn,omitempty"`

	Uninstalled string `json:"uninstalled,omitempty"` // a filter's id

	At time.Time `json:"at,omitzero"` // beside Changes: when they were published
}

func (r *Relay) broadcast(m message) error {
	encoded, err := json.Marshal(m)
	if err != nil {
		return err
	}
	if r.cfg.Bus == nil {
		r.Receive(encoded)
		return nil
	}
	return r.cfg.Bus.Send(encoded)
}

func (r *Relay) fleetSize() int {
	if r.cfg.Bus == nil {
		return 1
	}
	return max(1, r.cfg.Bus.Size())
}

func (r *Relay) cutOffFor() time.Duration {
	if bus, ok := r.cfg.Bus.(interface{ CutOffFor() time.Duration }); ok {
		return bus.CutOffFor()
	}
	return 0
}

// Receive takes a message from the bus. It does not wait for anything.
func (r *Relay) Receive(encoded []byte) {
	var m message
	switch err := json.Unmarshal(encoded, &m); {
	case err != nil:
		r.Missed()
	case m.Revision != nil:
		r.revise(*m.Revision)
	case m.Changes != nil:
		r.deliverPublished(m.Changes, m.At)
	case m.Grant != nil:
		r.later(func(ctx context.Context) {
			_ = r.broadcast(message{Outcome: new(r.honour(ctx, m.Grant))}) // its sender stops waiting by itself
		})
	case m.Outcome != nil:
		r.answered(*m.Outcome)
	case m.Arrived != nil:
		r.later(func(context.Context) { r.recall(*m.Arrived) }) // after any grant that came before it
	case m.Left != "":
		r.later(func(context.Context) { r.forget(m.Left) })
	case m.Withdrawn != nil:
		r.later(func(context.Context) { r.withdraw(m.Withdrawn) })
	case m.Uninstalled != "":
		r.filters.Forget(m.Uninstalled)
	case m.Recalled != nil:
		r.later(func(ctx context.Context) {
			if r.isNews(m.Recalled) {
				r.honour(ctx, m.Recalled)
			}
		})
	}
}

// later queues work that may have to wait for Redis. Errands run one at a time.
func (r *Relay) later(errand func(context.Context)) {
	select {
	case r.errands <- errand:
	default:
		r.cfg.Log.Warn("too many subscriptions are being made on clients' behalf; one was dropped")
	}
}

func (r *Relay) runErrands(ctx context.Context) {
	for {
		select {
		case errand := <-r.errands:
			errand(ctx)
		case <-ctx.Done():
			return
		}
	}
}
