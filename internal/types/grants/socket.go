package grants

import (
	"context"
	"encoding/json"

	"subrelay/internal/auth"
	"subrelay/internal/types"
	"subrelay/internal/types/watch"
)

// socket is a client that a back end can name. The grants' lock guards it.
type socket struct {
	client   types.Client
	id       string    // once it has asked for one
	presence *presence // once it has had an identity
	closed   bool
	held     map[watch.Target]*holding
}

// holdingSize is the heap bytes of a holding, with its functions and its entry.
const holdingSize = 300

// holding is a subscription that a socket has by a grant.
type holding struct {
	grant    *grant // the latest
	permit   types.Permit
	id       string
	announce func(notice any)
}

func (gs *Grants) socketOf(c types.Client) *socket {
	if gs.sockets[c] == nil {
		gs.sockets[c] = &socket{client: c}
	}
	return gs.sockets[c]
}

// Name implements [types.Presence].
func (gs *Grants) Name(c types.Client, id string) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	s := gs.socketOf(c)
	s.id, gs.connections[id] = id, s
}

// Arrive implements [types.Presence]. The client is given its user's grants.
func (gs *Grants) Arrive(c types.Client, user auth.User) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	s, p := gs.socketOf(c), gs.users[user]
	s.presence, p.sockets[s] = p, struct{}{}
	gs.takeAll(s, p)
}

// Depart implements [types.Presence].
func (gs *Grants) Depart(c types.Client) {
	gs.mu.Lock()
	s := gs.socketOf(c)
	s.closed = true
	delete(gs.sockets, c)
	delete(gs.connections, s.id)
	gs.mu.Unlock()
	if p := s.presence; p != nil {
		gs.leave(p, func() {
			delete(p.sockets, s)
			delete(p.waiting, s)
		})
	}
}

// take subscribes a socket as a grant says, under its own identity and limits. If
// an earlier grant has done so, it is only told again. Only errands call it.
func (gs *Grants) take(ctx context.Context, s *socket, g *grant) (id string, err error) {
	gs.mu.Lock()
	h := s.held[g.Target]
	gs.mu.Unlock()
	news := h == nil || h.grant.ID != g.ID
	if h == nil {
		h, err = gs.subscribe(ctx, s, g)
	} else { // g may be for a user whose token has expired since
		err = s.client.Permits(g.restrict(h.permit))
	}
	if err != nil {
		return "", err
	}
	gs.mu.Lock()
	h.grant = g
	gs.mu.Unlock()
	if news {
		h.announce(struct {
			Subscription string `json:"subscription"`
			watch.Target
			State json.RawMessage `json:"state"`
		}{h.id, g.Target, g.State})
	}
	return h.id, nil
}

func (gs *Grants) subscribe(ctx context.Context, s *socket, g *grant) (*holding, error) {
	req, err := s.client.Parse(ctx, gs.watches.Name(), json.RawMessage(types.KeyOf(g.Target)))
	if err != nil {
		return nil, err
	}
	h, join := &holding{grant: g, permit: g.restrict(req.Permit)}, req.Join
	req.Permit = h.permit
	req.MemberSize += holdingSize
	req.Join = func(subscriber types.Subscriber) types.Member {
		gs.hold(s, h)
		return join(subscriber)
	}
	req.Ended = func(unsubscribed bool) { gs.release(s, h, unsubscribed) }
	h.id, h.announce, err = s.client.Start(ctx, req)
	return h, err
}

func (gs *Grants) hold(s *socket, h *holding) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if s.held == nil {
		s.held = map[watch.Target]*holding{}
	}
	s.held[h.grant.Target] = h
}

func (gs *Grants) release(s *socket, h *holding, unsubscribed bool) {
	gs.mu.Lock()
	g := h.grant
	delete(s.held, g.Target)
	gs.mu.Unlock()
	if unsubscribed && g.Connection == "" { // or a user's grants could only pile up
		gs.withdraw(g)
		_ = gs.bus.Send("withdrawn", g) // a relay that does not hear keeps it
	}
}

// restrict adds to a permit that a grant to a user is for that user only.
func (g *grant) restrict(p types.Permit) types.Permit {
	if g.Connection != "" {
		return p
	}
	return types.Only(g.User).And(p)
}
