package match

import (
	"errors"
	"time"

	"subrelay/internal/event"
)

// A client chooses how much work its conditions and decoding are. So that is counted,
// in steps of 10 to 20 ns. A little is done at once, the rest is paid for, and a
// subscription that takes more than its share is aborted.
const (
	freeSteps  = 1000 // of an IP on an event: what may delay others
	visitSteps = 10   // what a group takes of those besides its own

	// SmallSteps is a comparison or two. So little is not worth a payment.
	SmallSteps = 64

	stepsPerEvent = 10_000_000 // the most that a group may take on one

	stepsPerSecond = 10_000_000 // what an IP can pay
	secondsSaved   = 2          // how long what it has not spent keeps

	// BytesPerStep is how much of an event one step decodes.
	BytesPerStep = 4

	copiedPerStep = 64 // bytes
)

// ErrTooCostly says that a filter has taken more steps than it may.
var ErrTooCostly = errors.New(event.TooCostly.Reason())

// Payer pays for the steps of a filter.
type Payer interface {
	// Pay reports whether the steps for an event of a given time were paid for.
	Pay(steps int, at time.Time) bool
}

// Sponsor says whose free steps a filter takes.
type Sponsor interface{ IP() string }

// cost is the work of one group on one event. It implements [where.Budget].
type cost struct {
	payer Payer     // nil if nobody pays
	at    time.Time // when the event happened

	sponsor Sponsor        // set if it may only take free steps
	taken   map[string]int // of those, by each IP
	granted int            // what it may take besides

	spent, covered int
	exhausted      bool
	copied         int // the size of its result, if nobody had that before
}

func (c *cost) Spend(steps int) bool {
	if c.spent += steps; c.spent > c.covered && !c.exhausted {
		c.exhausted = !c.cover()
	}
	return !c.exhausted
}

// cover reports whether there are steps for all that has been spent.
func (c *cost) cover() bool {
	if c.sponsor != nil {
		c.covered = c.granted + max(0, freeSteps-visitSteps-c.taken[c.sponsor.IP()])
		return c.spent <= c.covered
	}
	owed := max(c.spent-c.covered, SmallSteps, c.covered/8) // ahead, since a payment is work too
	c.covered += owed
	return c.spent <= stepsPerEvent && (c.payer == nil || c.payer.Pay(owed, c.at))
}
