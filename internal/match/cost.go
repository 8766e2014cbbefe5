package match

import (
	"errors"
	"time"

	"subrelay/internal/event"
)

// Conditions and decoding run under a source's lock, and a client chooses how
// much work they are. So it is counted, in steps of 10 to 20 ns, and a
// subscription that takes more than its share is aborted.
const (
	freeSteps     = 200        // of a group on an event: a few comparisons
	stepsPerEvent = 10_000_000 // the most that a group may take on one

	stepsPerSecond = 10_000_000 // what an IP can pay
	secondsSaved   = 2          // how long what it has not spent keeps

	// BytesPerStep is how much of an event one step decodes.
	BytesPerStep = 4
)

// ErrTooCostly says that a filter has taken more steps than it may.
var ErrTooCostly = errors.New(event.TooCostly.Reason())

// Payer pays for the steps of a filter.
type Payer interface {
	// Pay reports whether the steps for an event of a given time were paid for.
	Pay(steps int, at time.Time) bool
}

// cost is the work of one group on one event. It implements [where.Budget].
type cost struct {
	payer       Payer     // nil outside the lock, where the work delays nobody else
	at          time.Time // when the event happened
	spent, paid int
	exhausted   bool
}

func (c *cost) Spend(steps int) bool {
	c.spent += steps
	if owed := c.spent - freeSteps - c.paid; owed > 0 && !c.exhausted {
		owed = max(owed, freeSteps, c.paid/8) // ahead, since a payment is work too
		c.paid += owed
		c.exhausted = c.spent > stepsPerEvent || (c.payer != nil && !c.payer.Pay(owed, c.at))
	}
	return !c.exhausted
}
