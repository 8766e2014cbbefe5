package relay

import (
	"bytes"
	"context"
	"encoding/json"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/resource"
)

const maxPublished = 1000

var errCutOff = jsonrpc.Errorf(jsonrpc.CodeUpstream, "The relay is cut off from Redis, which brings published events; try again")

// Publish takes one change or a list of them from a back end, all or none, for
// the subscribers on every relay.
func (r *Relay) Publish(_ context.Context, body json.RawMessage) (any, error) {
	list := []json.RawMessage{body}
	if bytes.HasPrefix(bytes.TrimSpace(body), []byte("[")) {
		list = nil
		if err := jsonrpc.Decode(body, &list); err != nil || len(list) > maxPublished {
			return nil, jsonrpc.InvalidParams("want a list of at most %d events", maxPublished)
		}
	}
	changes := make([]*resource.Change, len(list))
	for i, raw := range list {
		c := new(resource.Change)
		err := jsonrpc.Decode(raw, &fields{
			"event": &c.Event, "resourceType": &c.Type, "resourceId": &c.ID, "timestamp": &c.Timestamp,
			"state": &c.State, "previousState": &c.Previous, "relation": &c.Relation,
		})
		if changes[i] = c; err == nil {
			err = r.cfg.Resources.Accept(c)
		}
		if err != nil {
			return nil, jsonrpc.InvalidParams("event %d: %v", i, err)
		}
	}
	if err := r.broadcast(message{Changes: changes, At: time.Now()}); err != nil {
		return nil, fleetDown(err)
	}
	return map[string]int{"accepted": len(changes)}, nil
}

func (r *Relay) deliverPublished(changes []*resource.Change, at time.Time) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, change := range changes {
		for _, id := range []string{change.ID, ""} {
			if w := r.watches[target{change.Type, id}]; w != nil && w.typ.Published {
				w.published(change, at)
			}
		}
	}
}

// Missed says that the bus may have lost messages on their way here. Nothing can
// bring published changes back, so those who listen for them are told. Grants
// can be asked for again.
func (r *Relay) Missed() {
	r.cfg.Log.Warn("messages from the fleet may have been lost")
	r.filters.Recheck()
	r.mu.Lock()
	defer r.mu.Unlock()
	clear(r.leaving)
	for _, p := range r.users {
		r.unsure[p] = struct{}{}
	}
	r.abortPublished(messagesMissed)
}

// checkBus ends the subscriptions to published types once the bus has been away
// for the whole outage limit, so that its silence is not taken for the back end's.
func (r *Relay) checkBus() {
	if limit := r.cfg.OutageLimit; limit > 0 && r.cutOffFor() >= limit {
		r.abortPublished(busDown)
	}
}

func (r *Relay) abortPublished(cause abortCause) {
	for _, w := range r.watches {
		if !w.typ.Published {
			continue
		}
		for _, s := range w.members() {
			s.abort(cause)
		}
	}
}
