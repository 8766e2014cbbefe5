package chain

import (
	"time"

	"subrelay/internal/source/mirror"
)

// How long a reader waits for missing parts. Some never come, and every later
// event waits behind them.
const (
	longWait  = 10 * time.Second
	shortWait = 2 * time.Second // for a hole, for a head's bloom, and in a read
)

// readiness is how much of a row or a block the mirror node shows. What has
// settled is whole, whatever it lacks.
type readiness int

const (
	whole      readiness = iota
	holed                // the indexes of its logs skip one, as they sometimes do for good
	unfinished           // it lacks something that may never come
	absent               // its contents are known to exist, and none is visible yet
)

// wait bounds how long one reader stops for what is not whole. One wait covers all
// that was visible when it began, so the waits of many do not add up.
type wait struct {
	through mirror.Timestamp
	since   time.Time
}

// waits reports whether a reader should stop short of what is at t, for now.
func (c *Chain) waits(p *wait, state readiness, t mirror.Timestamp) bool {
	if state == whole || state == absent {
		return state == absent
	}
	if t > p.through {
		p.through, p.since = c.Now().Time, time.Now()
	}
	limit := longWait
	if state == holed {
		limit = shortWait
	}
	return time.Since(p.since) < min(c.cfg.SettleWindow, limit)
}

func logReadiness(row mirror.Log, settled mirror.Timestamp) readiness {
	if row.Timestamp > settled && (row.TransactionIndex == nil || len(row.TransactionHash) == 0) {
		return unfinished
	}
	return whole
}
