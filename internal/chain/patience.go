package chain

import (
	"time"

	"subrelay/internal/mirror"
)

// maxPatience is how long a reader waits for a record's missing fields. Some
// never come, and every later event waits behind the record.
const maxPatience = 10 * time.Second

// patience bounds one reader's wait for unfinished records. One wait covers
// all that were visible when it began, so the waits of many do not add up.
type patience struct {
	through mirror.Timestamp
	until   time.Time
}

// wait reports whether the unfinished record at t is still worth waiting for.
func (p *patience) wait(t, settled, head mirror.Timestamp, limit time.Duration) bool {
	if t <= settled {
		return false
	}
	if t > p.through {
		p.through, p.until = head, time.Now().Add(min(limit, maxPatience))
	}
	return time.Now().Before(p.until)
}
