package relay

import (
	"errors"
	"time"

	"subrelay/internal/event"
)

// Conditions and decoding run under the relay's lock, and a client chooses how
// much work they are. So it is counted, in steps of 10 to 20 ns, and a
// subscription that takes more than its share is aborted.
const (
	freeSteps     = 200        // of a group on an event: a few comparisons
	stepsPerEvent = 10_000_000 // the most that a group may take on one

	stepsPerSecond = 10_000_000 // what an IP can pay
	secondsSaved   = 2          // how long what it has not spent keeps

	bytesPerStep = 4 // of an event that is decoded
)

var errTooCostly = errors.New("where and event take too much work: simplify them, or narrow the other params")

// effort is the work of one group on one event. It implements [where.Budget].
type effort struct {
	payer       *group    // nil outside the lock, where the work delays nobody else
	at          time.Time // when the event happened
	spent, paid int
	exhausted   bool
}

func (e *effort) Spend(steps int) bool {
	e.spent += steps
	if owed := e.spent - freeSteps - e.paid; owed > 0 && !e.exhausted {
		owed = max(owed, freeSteps, e.paid/8) // ahead, since a payment is work too
		e.paid += owed
		e.exhausted = e.spent > stepsPerEvent || (e.payer != nil && !e.payer.pay(owed, e.at))
	}
	return !e.exhausted
}

// pay charges the IP of one member. A member that cannot pay is aborted, and the
// next one asked, so nobody loses a subscription through sharing a group.
func (g *group) pay(steps int, at time.Time) bool {
	for len(g.members) > 0 {
		c := g.members[0].client
		if c.relay.allowances.of(c.ip).spend(steps, at) {
			return true
		}
		g.members[0].abort(tooCostly)
	}
	return false
}

// collectAll returns the matches among events, at no IP's cost.
func (s *spec) collectAll(events []*event.Event) (matches []match, err error) {
	for _, event := range events {
		e := &subject{Event: event}
		if matches = s.collect(matches, e); e.effort.exhausted {
			return nil, errTooCostly
		}
	}
	return matches, nil
}
