package relay

import (
	"context"
	"errors"
	"time"

	"subrelay/internal/auth"
)

// A relay asks the fleet for a user's grants when the first socket comes. If the
// question or an answer may have been lost, it asks again once the bus is back.

const (
	askAgainEvery = time.Second

	// asksPerRound is for the whole fleet, whose relays all come back at once. More
	// could overrun the bus, and make them all ask again.
	asksPerRound = 1000
)

// askFor asks for the grants of p's user, and reports whether the question is out.
func (r *Relay) askFor(p *presence) bool {
	err := r.broadcast(message{Arrived: &p.user})
	if err != nil {
		r.askAgain(p.user)
	}
	return err == nil
}

func (r *Relay) askAgain(user auth.User) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if p := r.users[user]; p != nil {
		r.unsure[p] = struct{}{}
	}
}

// waitIfCutOff has a user's grant offered again, if it was refused for want of the bus.
func (c *Client) waitIfCutOff(g *grant, refusal error) {
	if !errors.Is(refusal, errCutOff) || g.Connection != "" {
		return
	}
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	if !c.closed {
		c.presence.waiting[c] = struct{}{}
		c.relay.unsure[c.presence] = struct{}{}
	}
}

func (r *Relay) keepAsking(ctx context.Context) {
	for {
		select {
		case <-time.After(askAgainEvery):
		case <-ctx.Done():
			return
		}
		for range max(1, asksPerRound/r.fleetSize()) {
			if p := r.nextUnsure(); p == nil || !r.askFor(p) || ctx.Err() != nil {
				break
			}
		}
	}
}

// nextUnsure returns a presence to ask for, if the bus is there. Its clients that
// were waiting get the grants that it has already.
func (r *Relay) nextUnsure() *presence {
	if r.cutOffFor() > 0 {
		return nil
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	for p := range r.unsure {
		delete(r.unsure, p)
		for c := range p.waiting {
			c.takeAll(p)
		}
		return p
	}
	return nil
}
