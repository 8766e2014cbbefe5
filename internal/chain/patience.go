package chain

import (
	"time"

	"subrelay/internal/mirror"
)

// maxPatience is how long a reader waits for a record's missing parts. Some
// never come, and every later event waits behind the record.
const maxPatience = 10 * time.Second

// readiness is how much of a record the mirror node shows. A record that has
// settled is whole, whatever it lacks.
type readiness int

const (
	whole      readiness = iota
	unfinished           // it lacks something that may never come
	absent               // its contents are known to exist, and none is visible yet
)

// patience bounds one reader's wait for unfinished records. One wait covers
// all that were visible when it began, so the waits of many do not add up.
type patience struct {
	through mirror.Timestamp
	until   time.Time
}

// waits reports whether a reader should stop short of the record at t, for now.
func (c *Chain) waits(p *patience, state readiness, t mirror.Timestamp) bool {
	if state != unfinished {
		return state == absent
	}
	if t > p.through {
		p.through, p.until = c.Now().Time, time.Now().Add(min(c.cfg.SettleWindow, maxPatience))
	}
	return time.Now().Before(p.until)
}

func logReadiness(row mirror.Log, settled mirror.Timestamp) readiness {
	if row.Timestamp > settled && (row.TransactionIndex == nil || len(row.TransactionHash) == 0) {
		return unfinished
	}
	return whole
}

func resultReadiness(row mirror.Result, settled mirror.Timestamp) readiness {
	neverRan := !row.Succeeded() && row.GasUsed == 0 // and so never gets an index
	if row.Timestamp > settled && row.TransactionIndex == nil && !neverRan {
		return unfinished
	}
	return whole
}
