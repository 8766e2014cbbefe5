package relay

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/ratelimit"
)

// answerTimeout is how long the relays have to say whether they have a socket.
const answerTimeout = 3 * time.Second

// grant is a subscription that a back end makes on a client's behalf.
type grant struct {
	ID string `json:"id"`
	target
	State json.RawMessage `json:"state"`

	// One of these is set.
	Connection string    `json:"connection,omitempty"`
	User       auth.User `json:"user,omitzero"`
}

// outcome is one relay's answer to a grant. It is empty if the relay has no such socket.
type outcome struct {
	Grant        string         `json:"grant"`
	Subscription string         `json:"subscription,omitempty"`
	Refusal      *jsonrpc.Error `json:"refusal,omitempty"`
}

// Grant subscribes one socket, or all of a user's, on whichever relays they
// are. It returns once they have the subscription, so that they hear of all
// that is published afterwards.
func (r *Relay) Grant(ctx context.Context, body json.RawMessage) (any, error) {
	g, err := r.parseGrant(body)
	if err != nil {
		return nil, jsonrpc.InvalidParams("%v", err)
	}
	answers := make(chan outcome, r.fleetSize())
	r.awaited.Store(g.ID, answers)
	defer r.awaited.Delete(g.ID)
	if err := r.broadcast(message{Grant: g}); err != nil {
		return nil, fleetDown(err)
	}

	sum, complete := g.await(ctx, answers)
	switch {
	case sum.Subscription != "":
		return map[string]string{"subscription": sum.Subscription}, nil
	case !complete:
		return nil, fleetDown(errors.New("not every relay has answered"))
	}
	// The back end is told no, so later sockets must not get it either.
	if err := r.broadcast(message{Withdrawn: g}); err != nil {
		return nil, fleetDown(err)
	}
	if sum.Refusal == nil {
		return nil, jsonrpc.Errorf(jsonrpc.CodeUnknownSubscription, "No relay has such a socket")
	}
	return nil, jsonrpc.Errorf(sum.Refusal.Code, "The socket was refused: %s", sum.Refusal.Message)
}

// await sums up the answers, of which the channel holds one for each relay.
func (g *grant) await(ctx context.Context, answers chan outcome) (sum outcome, complete bool) {
	ctx, cancel := context.WithTimeout(ctx, answerTimeout)
	defer cancel()
	for range cap(answers) {
		select {
		case answer := <-answers:
			sum.Subscription, sum.Refusal = cmp.Or(sum.Subscription, answer.Subscription), cmp.Or(sum.Refusal, answer.Refusal)
			if g.Connection != "" && sum != (outcome{}) { // no other relay has that socket
				return sum, true
			}
		case <-ctx.Done():
			return sum, false
		}
	}
	return sum, true
}

func (r *Relay) parseGrant(body json.RawMessage) (*grant, error) {
	g, scope := &grant{ID: newID()}, ""
	if err := jsonrpc.Decode(body, &fields{
		"resourceType": &g.Type, "resourceId": &g.target.ID, "state": &g.State,
		"scope": &scope, "connectionId": &g.Connection, "userId": &g.User.ID, "group": &g.User.Group,
	}); err != nil {
		return nil, err
	}
	if _, _, err := r.resolve(g.target); err != nil {
		return nil, err
	}
	toSocket := scope == "CONNECTION" && g.Connection != "" && g.User == auth.User{}
	toUser := scope == "USER" && g.User.ID != "" && g.Connection == ""
	if !toSocket && !toUser {
		return nil, errors.New(`want the scope "CONNECTION" with a connectionId, or "USER" with a userId`)
	}
	return g, nil
}

func (r *Relay) answered(o outcome) {
	if answers, ok := r.awaited.Load(o.Grant); ok {
		select {
		case answers.(chan outcome) <- o:
		default:
		}
	}
}

// honour subscribes those of this relay's clients that a grant is for.
func (r *Relay) honour(ctx context.Context, g *grant) outcome {
	o := outcome{Grant: g.ID}
	clients, err := r.granteesOf(g)
	for _, c := range clients {
		if id, refusal := c.take(ctx, g); refusal == nil {
			o.Subscription = id
		} else {
			err = refusal
			c.waitIfCutOff(g, refusal)
		}
	}
	if limit, ok := errors.AsType[*ratelimit.Error](err); ok {
		err = jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", limit)
	}
	o.Refusal, _ = errors.AsType[*jsonrpc.Error](err) // any other means that the socket has closed
	return o
}

// take subscribes the client as a grant says, under its own identity and
// limits. If an earlier grant has done so, it is only told again.
func (c *Client) take(ctx context.Context, g *grant) (string, error) {
	id, sink, news, err := c.regrant(g)
	if err != nil {
		return "", err
	}
	if sink == nil {
		req, err := c.relay.parse(c.asCaller(ctx), "resource", json.RawMessage(keyOf(g.target)))
		if err != nil {
			return "", invalid(err)
		}
		req.grant, req.permit = g, g.restrict(req.permit)
		open := func(opened string) Sink {
			id, sink = opened, c.peer.Open(opened)
			return sink
		}
		if _, _, err := c.subscribe(ctx, []*request{req}, open); err != nil {
			return "", err
		}
	}
	if news {
		c.peer.Announce(sink, struct {
			Subscription string `json:"subscription"`
			target
			State json.RawMessage `json:"state"`
		}{id, g.target, g.State})
	}
	return id, nil
}

// restrict adds to a permit that a grant to a user is for that user only.
func (g *grant) restrict(p permit) permit {
	if g.Connection != "" {
		return p
	}
	return both(only(g.User), p)
}

// regrant returns the subscription to g's target that the client has by a grant,
// if any, and whether the client is yet to be told of g. Having one does not
// entitle it to g, which may be for a user whose token has expired since.
func (c *Client) regrant(g *grant) (id string, sink Sink, news bool, err error) {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	for _, s := range c.subscriptions {
		if s.grant != nil && s.grant.target == g.target {
			if err := c.permits(g.restrict(s.permit)); err != nil {
				return "", nil, false, err
			}
			news, s.grant = s.grant.ID != g.ID, g
			return s.id, s.sink.(plainSink).Sink, news, nil
		}
	}
	return "", nil, true, nil
}
