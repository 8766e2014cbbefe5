package watch

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"time"

	"subrelay/internal/bus"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/resource"
	"subrelay/internal/types"
)

const maxPublished = 1000

// ErrCutOff refuses a subscription to a published type while the bus is away.
var ErrCutOff = jsonrpc.Errorf(jsonrpc.CodeUpstream, "The relay is cut off from Redis, which brings published events; try again")

// Publish takes one change or a list of them from a back end, all or none, for
// the subscribers on every relay.
func (ws *Watches) Publish(_ context.Context, body json.RawMessage) (any, error) {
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
		err := jsonrpc.Decode(raw, &types.Fields{
			"event": &c.Event, "resourceType": &c.Type, "resourceId": &c.ID, "timestamp": &c.Timestamp,
			"state": &c.State, "previousState": &c.Previous, "relation": &c.Relation,
		})
		changes[i] = c
		if err == nil {
			err = ws.cfg.Resources.Accept(c)
		}
		if err != nil {
			return nil, jsonrpc.InvalidParams("event %d: %v", i, err)
		}
	}
	if err := ws.cfg.Bus.SendObject(publication{Changes: changes, At: time.Now()}); err != nil {
		return nil, types.FleetDown(err)
	}
	return map[string]int{"accepted": len(changes)}, nil
}

// publication is the message that takes changes to every relay.
type publication struct {
	Changes []*resource.Change `json:"changes,omitempty"`
	At      time.Time          `json:"at,omitzero"` // which the first release leaves out
}

func (ws *Watches) receive(m bus.Message) error {
	var p publication
	if err := cmp.Or(json.Unmarshal(m["changes"], &p.Changes), jsonrpc.Decode(m["at"], &p.At)); err != nil {
		return err
	}
	ws.publishing.Lock()
	defer ws.publishing.Unlock()
	for _, c := range p.Changes {
		ws.deliver(c, cmp.Or(p.At, time.Now()))
	}
	return nil
}

// deliver gives a published change to those who watch its resource or its whole type.
func (ws *Watches) deliver(given *resource.Change, at time.Time) {
	ws.mu.Lock()
	watches := ws.watchesOf(given)
	ws.mu.Unlock()
	if len(watches) == 0 {
		return
	}
	t := watches[0].typ
	c := prepare(t, given, at)
	var snapshot *change
	if t.Readable() {
		snapshot = c.outcome()
	}

	ws.mu.Lock()
	defer ws.mu.Unlock()
	ws.number(c)
	r := round{change: c}
	for _, w := range ws.watchesOf(given) {
		if w.hasSnapshots() {
			w.snapshot = snapshot
			w.hold(c)
			w.recount()
		}
		r.offerAll(w)
	}
	r.post()
}

func (ws *Watches) watchesOf(c *resource.Change) (watches []*watch) {
	for _, id := range []string{c.ID, ""} {
		if w := ws.watches[Target{c.Type, id}]; w != nil && w.typ.Published {
			watches = append(watches, w)
		}
	}
	return watches
}
