// Package cache remembers answers, within bounds, and shares the requests for them.
package cache

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"subrelay/internal/fair"
	"subrelay/internal/memory"
	"subrelay/internal/source/budget"
)

// ForNow is the life of an answer that is missing or unfinished.
const ForNow = 250 * time.Millisecond

// trustFor is how long a caller waits for another client's load before it makes its
// own. That one may be far back in its client's line for the budget.
const trustFor = 2 * time.Second

// Cache remembers answers, and lets all who want one key share one request.
type Cache[K comparable, V any] struct {
	mu      sync.Mutex
	entries *simplelru.LRU[K, *entry[V]]

	sizeOf     func(V) int // nil if the values are small
	size, room int         // in bytes
}

type entry[V any] struct {
	live  bool // it is loaded by a live feed
	claim fair.Claim
	asked time.Time

	// Guarded by the cache's lock.
	size    int    // as counted in the cache's
	release func() // takes it off its client's account

	done chan struct{} // closed when the rest is set

	value     V
	err       error
	expires   time.Time
	passing   bool // the value is true only for now
	abandoned bool // the caller who was loading it gave up, or had no room
}

// A Loader returns a value and how long it stays true.
type Loader[V any] func() (V, time.Duration, error)

// New returns a cache of so many entries.
func New[K comparable, V any](size int) *Cache[K, V] {
	c := new(Cache[K, V])
	c.entries, _ = simplelru.NewLRU(size, func(_ K, e *entry[V]) { // fails for no size above 0
		c.size -= e.size
		if e.release != nil {
			e.release()
		}
	})
	return c
}

// Within bounds the cache in bytes too. The newest value stays, however large.
func (c *Cache[K, V]) Within(room int, sizeOf func(V) int) *Cache[K, V] {
	c.room, c.sizeOf = room, sizeOf
	return c
}

// Peek returns the value of key if that is known.
func (c *Cache[K, V]) Peek(key K) (value V, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e, ok := c.entries.Get(key); ok && e.filled() && e.serves(false, time.Time{}) {
		return e.value, true
	}
	return value, false
}

// Put sets the value of key.
func (c *Cache[K, V]) Put(key K, value V, life time.Duration) {
	e := &entry[V]{done: make(chan struct{}), value: value, expires: time.Now().Add(life)}
	close(e.done)
	c.mu.Lock()
	c.add(key, e)
	c.mu.Unlock()
	c.count(key, e, memory.Account{})
}

// Forget drops the value of key.
func (c *Cache[K, V]) Forget(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}

// Clear drops the loads in flight too, so that they fill nothing that is kept.
func (c *Cache[K, V]) Clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Purge()
}

func (c *Cache[K, V]) add(key K, e *entry[V]) {
	c.entries.Remove(key) // for its size to be taken off
	c.entries.Add(key, e)
}

// count adds the size of an entry that has been filled, and makes room for it.
func (c *Cache[K, V]) count(key K, e *entry[V], loader memory.Account) {
	if c.sizeOf == nil || e.err != nil {
		return
	}
	size := c.sizeOf(e.value)
	release := loader.Cache(size, func() { c.evict(key, e) })
	c.mu.Lock()
	defer c.mu.Unlock()
	if current, _ := c.entries.Get(key); current != e {
		release()
		return
	}
	e.size, e.release = size, release
	c.size += size
	for c.size > c.room && c.entries.Len() > 1 {
		c.entries.RemoveOldest()
	}
}

func (c *Cache[K, V]) evict(key K, e *entry[V]) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if current, _ := c.entries.Peek(key); current == e {
		c.entries.Remove(key)
	}
}

// Get returns the value of key, calling load unless it is known or on its way.
// The load runs on its caller's goroutine and ends with its caller's ctx; then
// one of those who were waiting takes over.
func (c *Cache[K, V]) Get(ctx context.Context, key K, load Loader[V]) (V, error) {
	return c.GetSince(ctx, key, time.Time{}, load)
}

// GetSince is [Cache.Get] for a caller who has news: it takes no answer that is true
// only for now, if that was asked for before the news.
func (c *Cache[K, V]) GetSince(ctx context.Context, key K, news time.Time, load Loader[V]) (V, error) {
	var slow *entry[V] // another client's load, which has taken too long but may still be first
	for {
		e, mine := c.claim(ctx, key, news, slow)
		if mine {
			e.fill(ctx, load)
			c.count(key, e, memory.AccountOf(ctx))
			return e.value, e.err
		}
		var slowDone chan struct{}
		var distrust <-chan time.Time
		switch {
		case slow != nil:
			slowDone = slow.done
		case !e.live && !e.filled() && e.claim != fair.Of(ctx):
			distrust = time.After(trustFor)
		}
		select {
		case <-e.done:
		case <-slowDone:
			e, slow = slow, nil
		case <-distrust:
			slow = e
			continue
		case <-ctx.Done():
			var none V
			return none, ctx.Err()
		}
		if !e.abandoned && !e.outdatedBy(news) {
			return e.value, e.err
		}
	}
}

func (c *Cache[K, V]) claim(ctx context.Context, key K, news time.Time, slow *entry[V]) (e *entry[V], mine bool) {
	live := budget.IsLive(ctx)
	c.mu.Lock()
	defer c.mu.Unlock()
	if e, ok := c.entries.Get(key); ok && e.serves(live, news) && (e != slow || e.filled()) {
		return e, false
	}
	e = &entry[V]{live: live, claim: fair.Of(ctx), asked: time.Now(), done: make(chan struct{}), abandoned: true}
	c.add(key, e)
	return e, true
}

func (e *entry[V]) fill(ctx context.Context, load Loader[V]) {
	defer close(e.done)
	var life time.Duration
	if e.value, life, e.err = load(); e.err == nil {
		e.expires, e.passing = time.Now().Add(life), life <= ForNow
	}
	e.abandoned = e.err != nil && ctx.Err() != nil || memory.IsFull(e.err)
}

func (e *entry[V]) outdatedBy(news time.Time) bool { return e.passing && e.asked.Before(news) }

// serves reports whether a caller may use e. A live feed does not wait for a
// background load, which could be far back in the queue for the budget.
func (e *entry[V]) serves(live bool, news time.Time) bool {
	if e.filled() {
		return time.Now().Before(e.expires) && !e.outdatedBy(news)
	}
	return e.live || !live
}

func (e *entry[V]) filled() bool {
	select {
	case <-e.done:
		return true
	default:
		return false
	}
}
