package feed

import (
	"cmp"
	"math"
	"time"

	"subrelay/internal/source/mirror"
)

// Mode says how groups of log filters are polled.
type Mode string

// The values of POLL_MODE.
const (
	Auto            Mode = "auto"
	Shared          Mode = "shared"
	PerSubscription Mode = "per-subscription"
)

const (
	// smoothing is the weight of the last tick in a cost.
	smoothing = 0.1

	// splitBelow is the share of the tail's cost under which feeds of their
	// own take over. Being under 1, it keeps a lane from flapping.
	splitBelow = 0.75

	// forgetTail is the half-life of the tail's cost while it is not running.
	// In the end it looks cheap, runs again, and is measured afresh.
	forgetTail = time.Minute

	// overloadedAfter is how long the tail may go without catching up. It
	// is about the time between two blocks.
	overloadedAfter = 2 * time.Second
)

// cost estimates the requests that a tick takes.
type cost struct {
	pages, hits int // counted since the last tick

	tail  float64 // by the tail
	extra float64 // by feeds of their own, beyond one each
}

// plan chooses the lane's feeds for this tick.
func (l *lane) plan() {
	l.measure()
	switch {
	case !l.wantsTail():
		l.stopTail()
	case l.tail == nil:
		l.startTail(l.feeds.cfg.Chain.Now())
	}
	if l.tail == nil || l.announced {
		return
	}
	if pace, ok := l.bypass(); ok {
		for _, g := range l.groups {
			if g.narrow {
				g.startOwn()
				g.own.Every(pace)
			}
		}
	} else if l.tail.BehindFor() == 0 {
		for s := range l.owned {
			if s.done() {
				l.stopOwn(s)
			}
		}
	}
}

func (l *lane) measure() {
	c := &l.cost
	if l.tail != nil {
		c.tail += smoothing * (float64(max(1, c.pages)) - c.tail)
	} else {
		c.tail *= math.Exp2(-float64(l.feeds.cfg.PollInterval) / float64(forgetTail))
	}
	c.extra += smoothing * (float64(c.hits)/mirror.PageSize - c.extra)
	c.pages, c.hits = 0, 0
}

// wantsTail reports whether the shared tail should run.
func (l *lane) wantsTail() bool {
	own := float64(cmp.Or(len(l.carriers), len(l.groups))) + l.cost.extra
	switch mode := l.feeds.cfg.Mode; {
	case l.announced && l.feeds.streams.Kind(l.kinds) == nil: // notices would not tell of its other kinds
		return false
	case !l.filterable && !l.announced || l.wanted:
		return true
	case mode != Auto:
		return mode == Shared
	case l.broad > 0: // its own feed would be the tail over again
		return true
	case l.feeds.streams.Shared(): // one tail serves the whole fleet
		return true
	case l.tail != nil:
		return own >= splitBelow*l.cost.tail
	default:
		return own >= l.cost.tail
	}
}

// bypass reports whether narrow groups are served sooner by their own feeds
// than by an overloaded tail, and at what pace those leave the tail half of
// the budget.
func (l *lane) bypass() (pace time.Duration, ok bool) {
	cfg := l.feeds.cfg
	narrow := len(l.groups) - l.broad
	if cfg.RequestRate > 0 {
		pace = time.Duration(2*narrow) * time.Second / time.Duration(cfg.RequestRate)
	}
	round := max(pace, time.Duration(narrow/cfg.BatchSize)*cfg.PollInterval)
	return pace, cfg.Mode == Auto && l.tail.BehindFor() > max(overloadedAfter, round)
}
