package relay

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"subrelay/internal/auth"
	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/resource"
)

// target names a resource, or with no id all of a published type.
type target struct {
	Type string `json:"resourceType"`
	ID   string `json:"resourceId,omitempty"`
}

// resolve checks a target, and returns its type and its one spelling.
func (r *Relay) resolve(given target) (*resource.Type, target, error) {
	t, err := pick(r.cfg.Resources, given.Type)
	switch {
	case err != nil:
		return nil, given, fmt.Errorf("resourceType: %w", err)
	case given.ID == "" && t.Published:
		return t, given, nil
	case given.ID == "":
		return nil, given, errors.New("resourceId is missing")
	}
	if given.ID, err = t.ID(given.ID); err != nil {
		return nil, given, fmt.Errorf("resourceId: %w", err)
	}
	return t, given, nil
}

func (r *Relay) parseResource(ctx context.Context, raw json.RawMessage) (*request, error) {
	var params struct {
		Type   string          `json:"resourceType"`
		ID     string          `json:"resourceId"`
		Events json.RawMessage `json:"events"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	named := target{params.Type, params.ID}
	t, watched, err := r.resolve(named)
	if err != nil {
		return nil, err
	}
	events, err := eth.ParseSet[resource.Event](params.Events, eth.MaxFilterValues)
	if err != nil {
		return nil, fmt.Errorf("events: %w", err)
	}
	condition, err := parseWhere(raw)
	if err != nil {
		return nil, err
	}
	view, err := viewOf(t, auth.CallerOf(ctx).Identity)
	if err != nil {
		return nil, err
	}

	if t.Published && r.cutOffFor() > 0 {
		return nil, errCutOff
	}

	// Those who see differently are in different groups, which still share the poll.
	s, key := &spec{watched: &watched}, keyOf(named)+keyOf(events)+condition.Key()
	if t.Access != nil { // a key is a metric's label too
		key = t.Name + " " + digest(key+view.Key())
	}
	s.render = func(e *subject) []byte {
		change := e.Value.(*resource.Change)
		sight, id := view.Sees(change), change.ID
		if !sight.Event || !change.IsAmong(events) {
			return nil
		}
		if params.ID != "" {
			id = params.ID
		}
		shown := e.as(fmt.Sprint(sight, id), func() []byte { return sight.Show(change, id) })
		if change.Event == resource.Snapshot {
			return shown.json
		}
		return shown.meeting(condition) // on what is shown, or it would tell of what is not
	}
	return &request{spec: s, key: key, options: options{permit: func(identity *auth.Identity) error {
		renewed, err := viewOf(t, identity)
		if err == nil && renewed.Key() != view.Key() {
			err = unauthorized("the token's claims have changed")
		}
		return err
	}}}, nil
}

func viewOf(t *resource.Type, identity *auth.Identity) (*resource.View, error) {
	switch {
	case t.Access == nil:
		return nil, nil
	case identity == nil:
		return nil, jsonrpc.Anonymous()
	}
	view, err := t.Access.ViewOf(identity)
	if err != nil {
		return nil, unauthorized(err.Error())
	}
	return view, nil
}
