package chain

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"subrelay/internal/source/mirror"
)

const (
	// insistFor is how long a lookup is retried, and how much longer than usual one attempt may take.
	insistFor = 2 * time.Second

	// leaveAloneFor is how long a lookup that was given up is not tried again.
	leaveAloneFor = 30 * time.Second

	// hopelessAfter is how many lookups of one kind are given up in a row before
	// the others are no longer retried. Their waits would add up.
	hopelessAfter = lookupsAtOnce

	maxGivenUp = 4096
)

// lookup names a question: its kind, and what it is about if there are many of that kind.
type lookup struct{ kind, about string }

// givenUp is the lookups that have kept failing.
type givenUp struct {
	mu      sync.Mutex
	when    *simplelru.LRU[lookup, time.Time]
	streaks map[string]streak // by kind
}

// streak is the lookups of one kind that have been given up in a row.
type streak struct {
	length int
	hung   time.Time // when the last timed out
}

func newGivenUp() *givenUp {
	when, _ := simplelru.NewLRU[lookup, time.Time](maxGivenUp, nil) // fails for no size above 0
	return &givenUp{when: when, streaks: map[string]streak{}}
}

func (g *givenUp) clear() {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.when.Purge()
	clear(g.streaks)
}

// worth reports whether a lookup is worth a try, and worth several.
func (g *givenUp) worth(l lookup) (try, retry bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	last, failedBefore := g.when.Get(l)
	s := g.streaks[l.kind]
	hopeless := s.length >= hopelessAfter
	return time.Since(last) >= leaveAloneFor && (!hopeless || time.Since(s.hung) >= insistFor), !failedBefore && !hopeless
}

func (g *givenUp) execution(l lookup, err error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if err == nil {
		g.when.Remove(l)
		delete(g.streaks, l.kind)
		return
	}
	g.when.Add(l, time.Now())
	s := g.streaks[l.kind]
	if s.length++; errors.Is(err, context.DeadlineExceeded) {
		s.hung = time.Now()
	}
	g.streaks[l.kind] = s
}

// insist makes a lookup that an event is better for, but can do without. One that
// keeps failing while the mirror node is otherwise well holds its caller for a few
// seconds, once, and is then not answered. The error is that of an outage.
func (c *Chain) insist(ctx context.Context, kind, about string, ask func(context.Context) error) (answered bool, err error) {
	l, until := lookup{kind, about}, time.Now().Add(insistFor)
	try, retry := c.givenUp.worth(l)
	if !try {
		return false, nil
	}
	for {
		err := ask(mirror.WithTimeout(ctx, insistFor+2*c.mirror.Latency()))
		switch {
		case err != nil && (ctx.Err() != nil || !c.Reachable() || mirror.TroubleOf(err) == mirror.NotNow):
			return false, err
		case err == nil || mirror.TroubleOf(err) == mirror.Refused || !retry || !time.Now().Before(until):
			c.givenUp.execution(l, err)
			if err != nil && retry {
				c.cfg.Log.Warn("going on without a lookup that keeps failing", "lookup", kind, "error", err)
			}
			return err == nil, nil
		}
		if err := sleep(ctx, forNow); err != nil {
			return false, err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
