package grants

import (
	"context"
	"errors"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/types/watch"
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
func (gs *Grants) askFor(p *presence) bool {
	err := gs.bus.Send("arrived", p.user)
	if err != nil {
		gs.askAgain(p.user)
	}
	return err == nil
}

func (gs *Grants) askAgain(user auth.User) {
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if p := gs.users[user]; p != nil {
		gs.unsure[p] = struct{}{}
	}
}

// waitIfCutOff has a user's grant offered again, if it was refused for want of the bus.
func (gs *Grants) waitIfCutOff(s *socket, g *grant, refusal error) {
	if !errors.Is(refusal, watch.ErrCutOff) || g.Connection != "" {
		return
	}
	gs.mu.Lock()
	defer gs.mu.Unlock()
	if !s.closed {
		s.presence.waiting[s] = struct{}{}
		gs.unsure[s.presence] = struct{}{}
	}
}

func (gs *Grants) keepAsking(ctx context.Context) {
	for {
		select {
		case <-time.After(askAgainEvery):
		case <-ctx.Done():
			return
		}
		for range max(1, asksPerRound/gs.bus.Size()) {
			if p := gs.nextUnsure(); p == nil || !gs.askFor(p) || ctx.Err() != nil {
				break
			}
		}
	}
}

// nextUnsure returns a presence to ask for, if the bus is there. Its clients that
// were waiting get the grants that it has already.
func (gs *Grants) nextUnsure() *presence {
	if gs.bus.CutOffFor() > 0 {
		return nil
	}
	gs.mu.Lock()
	defer gs.mu.Unlock()
	for p := range gs.unsure {
		delete(gs.unsure, p)
		for s := range p.waiting {
			gs.takeAll(s, p)
		}
		return p
	}
	return nil
}
