package chain

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"subrelay/internal/mirror"
)

const (
	// insistFor is how long a lookup is retried, and how long one attempt may take.
	insistFor = 2 * time.Second

	// leaveAloneFor is how long a lookup that was given up is not tried again.
	leaveAloneFor = 30 * time.Second

	// hopelessAfter is how many lookups of one kind are given up in a row before
	// all of that kind are. Their waits would add up.
	hopelessAfter = lookupsAtOnce

	maxGivenUp = 4096
)

// lookup names a question: its kind, and what it is about if there are many of that kind.
type lookup struct{ kind, subject string }

// givenUp is the lookups that have kept failing.
type givenUp struct {
	mu      sync.Mutex
	when    *simplelru.LRU[lookup, time.Time]
	streaks map[string]int // by kind
}

func newGivenUp() *givenUp {
	when, _ := simplelru.NewLRU[lookup, time.Time](maxGivenUp, nil) // fails for no size above 0
	return &givenUp{when: when, streaks: map[string]int{}}
}

// last returns when a lookup, or all of its kind, was last given up.
func (g *givenUp) last(l lookup) (at time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	at, _ = g.when.Get(l)
	if all, _ := g.when.Get(lookup{kind: l.kind}); all.After(at) {
		return all
	}
	return at
}

func (g *givenUp) record(l lookup, answered bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if answered {
		g.when.Remove(l)
		g.when.Remove(lookup{kind: l.kind})
		delete(g.streaks, l.kind)
		return
	}
	g.when.Add(l, time.Now())
	if g.streaks[l.kind]++; g.streaks[l.kind] >= hopelessAfter {
		g.when.Add(lookup{kind: l.kind}, time.Now())
	}
}

// insist makes a lookup that an event is better for, but can do without. One that
// keeps failing while the mirror node is otherwise well holds its caller for a few
// seconds, once, and is then not answered. The error is that of an outage.
func (c *Chain) insist(ctx context.Context, kind, subject string, ask func(context.Context) error) (answered bool, err error) {
	l, until := lookup{kind, subject}, time.Now().Add(insistFor)
	switch last := c.givenUp.last(l); {
	case time.Since(last) < leaveAloneFor:
		return false, nil
	case !last.IsZero():
		until = time.Now()
	}
	for {
		err := ask(mirror.WithTimeout(ctx, insistFor))
		switch {
		case err != nil && (ctx.Err() != nil || !c.Reachable() || mirror.TroubleOf(err) == mirror.NotNow):
			return false, err
		case err == nil || mirror.TroubleOf(err) == mirror.Refused || !time.Now().Before(until):
			if c.givenUp.record(l, err == nil); err != nil {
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
