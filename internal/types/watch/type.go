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
	"subrelay/internal/match/where"
	"subrelay/internal/memory"
	"subrelay/internal/source/resource"
	"subrelay/internal/types"
)

// smallParams is the most bytes that are parsed without waiting for a turn.
const smallParams = 1 << 10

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
	condition, err := ws.parseWhere(ctx, raw)
	if err != nil {
		return nil, err
	}
	caller := auth.CallerOf(ctx)
	view, err := viewOf(t, caller.Identity)
	if err != nil {
		return nil, err
	}

	if t.Published && ws.cfg.Bus.CutOffFor() > 0 {
		return nil, ErrCutOff
	}

	// Those who see differently are in different groups, which still share the poll.
	key, seen := types.KeyOf(named)+types.KeyOf(events)+condition.Key(), ""
	if t.Access != nil { // a key is a metric's label too
		seen = types.Digest(view.Key())
		key = t.Name + " " + types.Digest(key+view.Key())
	}
	f := filter{audience: audience{view, audienceName{seen, params.ID}}, events: events, condition: condition}
	return &types.Request{
		Key: key, Lock: &ws.mu, Size: groupSize + f.size(), MemberSize: memberSize,
		Await: func(context.Context) error { return ws.roomFor(watched, caller.IP) },
		Join:  func(s types.Subscriber) types.Member { return ws.join(watched, s, f) },
		Permit: func(identity *auth.Identity) error {
			renewed, err := viewOf(t, identity)
			if err == nil && t.Access != nil && types.Digest(renewed.Key()) != seen {
				err = types.Unauthorized("the token's claims have changed")
			}
			return err
		},
	}, nil
}

// parseWhere compiles a condition, a large one in its caller's turn, and counts it for the call.
func (ws *Watches) parseWhere(ctx context.Context, raw json.RawMessage) (*where.Condition, error) {
	if types.LengthOf(ctx, raw) > smallParams {
		if err := ws.cfg.Processors.Enter(ctx); err != nil {
			return nil, err
		}
		defer ws.cfg.Processors.Leave()
	}
	condition, err := match.ParseWhere(raw)
	if err != nil || condition == nil {
		return nil, err
	}
	return condition, memory.Parsed(ctx, condition.Size())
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
