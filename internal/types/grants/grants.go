package grants

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/types"
	"subrelay/internal/types/watch"
	"subrelay/ratelimit"
)

// answerTimeout is how long the relays have to say whether they have a socket.
const answerTimeout = 3 * time.Second

// grant is a subscription that a back end makes on a client's behalf.
type grant struct {
	ID string `json:"id"`
	watch.Target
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
func (gs *Grants) Grant(ctx context.Context, body json.RawMessage) (any, error) {
	g, err := gs.parseGrant(body)
	if err != nil {
		return nil, jsonrpc.InvalidParams("%v", err)
	}
	answers := make(chan outcome, gs.bus.Size())
	gs.awaited.Store(g.ID, answers)
	defer gs.awaited.Delete(g.ID)
	if err := gs.bus.Send("grant", g); err != nil {
		return nil, types.FleetDown(err)
	}

	sum, complete := g.await(ctx, answers)
	switch {
	case sum.Subscription != "":
		return map[string]string{"subscription": sum.Subscription}, nil
	case !complete:
		return nil, types.FleetDown(errors.New("not every relay has answered"))
	}
	// The back end is told no, so later sockets must not get it either.
	if err := gs.bus.Send("withdrawn", g); err != nil {
		return nil, types.FleetDown(err)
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

func (gs *Grants) parseGrant(body json.RawMessage) (*grant, error) {
	g, scope := &grant{ID: types.NewID()}, ""
	if err := jsonrpc.Decode(body, &types.Fields{
		"resourceType": &g.Type, "resourceId": &g.Target.ID, "state": &g.State,
		"scope": &scope, "connectionId": &g.Connection, "userId": &g.User.ID, "group": &g.User.Group,
	}); err != nil {
		return nil, err
	}
	if _, _, err := gs.watches.Resolve(g.Target); err != nil {
		return nil, err
	}
	toSocket := scope == "CONNECTION" && g.Connection != "" && g.User == auth.User{}
	toUser := scope == "USER" && g.User.ID != "" && g.Connection == ""
	if !toSocket && !toUser {
		return nil, errors.New(`want the scope "CONNECTION" with a connectionId, or "USER" with a userId`)
	}
	return g, nil
}

func (gs *Grants) answered(o outcome) {
	if answers, ok := gs.awaited.Load(o.Grant); ok {
		select {
		case answers.(chan outcome) <- o:
		default:
		}
	}
}

// honour subscribes those of this relay's clients that a grant is for.
func (gs *Grants) honour(ctx context.Context, g *grant) outcome {
	o := outcome{Grant: g.ID}
	sockets, err := gs.granteesOf(g)
	for _, s := range sockets {
		if id, refusal := gs.take(ctx, s, g); refusal == nil {
			o.Subscription = id
		} else {
			err = refusal
			gs.waitIfCutOff(s, g, refusal)
		}
	}
	if _, atLimit := errors.AsType[*ratelimit.Error](err); atLimit || memory.IsFull(err) {
		err = jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", err)
	}
	o.Refusal, _ = errors.AsType[*jsonrpc.Error](err) // any other means that the socket has closed
	return o
}
