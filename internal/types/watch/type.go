package watch

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"

	"subrelay/internal/auth"
	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/match"
	"subrelay/internal/source/resource"
	"subrelay/internal/types"
)

// Target names a resource, or with no id all of a published type.
type Target struct {
	Type string `json:"resourceType"`
	ID   string `json:"resourceId,omitempty"`
}

// Resolve checks a target, and returns its type and its one spelling.
func (ws *Watches) Resolve(given Target) (*resource.Type, Target, error) {
	t, err := types.Pick(ws.cfg.Resources, given.Type)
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

// Name implements [types.Type].
func (*Watches) Name() string { return "resource" }

// Parse implements [types.Type].
func (ws *Watches) Parse(ctx context.Context, raw json.RawMessage) (*types.Request, error) {
	var params struct {
		Type   string          `json:"resourceType"`
		ID     string          `json:"resourceId"`
		Events json.RawMessage `json:"events"`
	}
	if err := jsonrpc.Decode(raw, &params); err != nil {
		return nil, err
	}
	named := Target{params.Type, params.ID}
	t, watched, err := ws.Resolve(named)
	if err != nil {
		return nil, err
	}
	events, err := eth.ParseSet[resource.Event](params.Events, eth.MaxFilterValues)
	if err != nil {
		return nil, fmt.Errorf("events: %w", err)
	}
	condition, err := match.ParseWhere(raw)
	if err != nil {
		return nil, err
	}
	view, err := viewOf(t, auth.CallerOf(ctx).Identity)
	if err != nil {
		return nil, err
	}

	if t.Published && ws.cfg.Bus.CutOffFor() > 0 {
		return nil, ErrCutOff
	}

	// Those who see differently are in different groups, which still share the poll.
	key := types.KeyOf(named) + types.KeyOf(events) + condition.Key()
	if t.Access != nil { // a key is a metric's label too
		key = t.Name + " " + types.Digest(key+view.Key())
	}
	render := func(e *match.Candidate) []byte {
		change := e.Value.(*resource.Change)
		visible, id := view.Sees(change), change.ID
		if !visible.Event || !change.IsAmong(events) {
			return nil
		}
		if params.ID != "" {
			id = params.ID
		}
		shown := e.As(fmt.Sprint(visible, id), func() []byte { return visible.Show(change, id) })
		if change.Event == resource.Snapshot {
			return shown.Meeting(nil)
		}
		return shown.Meeting(condition) // on what is shown, or it would tell of what is not
	}
	join := func(s types.Subscriber) types.Member { return ws.join(watched, s, render) }
	return &types.Request{Key: key, Lock: &ws.mu, Join: join, Permit: func(identity *auth.Identity) error {
		renewed, err := viewOf(t, identity)
		if err == nil && renewed.Key() != view.Key() {
			err = types.Unauthorized("the token's claims have changed")
		}
		return err
	}}, nil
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
		return nil, types.Unauthorized(err.Error())
	}
	return view, nil
}
