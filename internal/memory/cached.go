package memory

import (
	"container/list"
	"time"
)

// cachedFor is how long an entry counts for the IP that put it in a cache. After
// that it is nobody's, within the cache's own bound.
const cachedFor = 10 * time.Second

// cached is an entry of a cache.
type cached struct {
	size  int
	since time.Time
	evict func()
	place *list.Element // nil once it no longer counts
}

// Cache counts an entry that the IP has put in a cache, until release is called.
// The IP may have a quarter of its limit there. Past that, Cache calls evict for its
// oldest entries, so the caller must hold no cache's lock.
func (h Account) Cache(size int, evict func()) (release func()) {
	c := &cached{size: size, since: time.Now(), evict: evict}
	var evicted []*cached
	h.update(func(l *Ledger, a *account) {
		c.place = a.cached.PushBack(c)
		l.add(a, Caches, size)
		for a.limit.Max > 0 && a.byKind[Caches] > a.part(2) {
			oldest := a.cached.Front().Value.(*cached)
			l.uncache(a, oldest)
			evicted = append(evicted, oldest)
		}
	})
	for _, old := range evicted {
		old.evict()
	}
	return func() { h.update(func(l *Ledger, a *account) { l.uncache(a, c) }) }
}

func (l *Ledger) uncache(a *account, c *cached) {
	if c.place != nil {
		a.cached.Remove(c.place)
		c.place = nil
		l.add(a, Caches, -c.size)
	}
}

func (l *Ledger) expireCached(a *account) {
	for a.cached.Len() > 0 {
		oldest := a.cached.Front().Value.(*cached)
		if time.Since(oldest.since) < cachedFor {
			return
		}
		l.uncache(a, oldest)
	}
}
