package chain

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"subrelay/internal/source/budget"
)

// cache remembers answers, and lets all who want one key share one request.
type cache[K comparable, V any] struct {
	mu      sync.Mutex
	entries *simplelru.LRU[K, *entry[V]]

	sizeOf     func(V) int // nil if the values are small
	size, room int         // in bytes
}

type entry[V any] struct {
	live  bool // it is loaded by a live feed
	asked time.Time
	size  int           // as counted in the cache's, whose lock guards it
	done  chan struct{} // closed when the rest is set

	value     V
	err       error
	expires   time.Time
	passing   bool // the value is true only for now
	abandoned bool // the caller who was loading it gave up
}

// A loader returns a value and how long it stays true.
type loader[V any] func() (V, time.Duration, error)

func newCache[K comparable, V any](size int) *cache[K, V] {
	c := new(cache[K, V])
	c.entries, _ = simplelru.NewLRU(size, func(_ K, e *entry[V]) { c.size -= e.size }) // fails for no size above 0
	return c
}

// within bounds the cache in bytes too. The newest value stays, however large.
func (c *cache[K, V]) within(room int, sizeOf func(V) int) *cache[K, V] {
	c.room, c.sizeOf = room, sizeOf
	return c
}

// peek returns the value of key if that is known.
func (c *cache[K, V]) peek(key K) (value V, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e, ok := c.entries.Get(key); ok && e.filled() && e.serves(false, time.Time{}) {
		return e.value, true
	}
	return value, false
}

// put sets the value of key.
func (c *cache[K, V]) put(key K, value V, life time.Duration) {
	e := &entry[V]{done: make(chan struct{}), value: value, expires: time.Now().Add(life)}
	close(e.done)
	c.mu.Lock()
	c.add(key, e)
	c.mu.Unlock()
	c.count(key, e)
}

func (c *cache[K, V]) forget(key K) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Remove(key)
}

// clear drops the loads in flight too, so that they fill nothing that is kept.
func (c *cache[K, V]) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.entries.Purge()
}

func (c *cache[K, V]) add(key K, e *entry[V]) {
	c.entries.Remove(key) // for its size to be taken off
	c.entries.Add(key, e)
}

// count adds the size of an entry that has been filled, and makes room for it.
func (c *cache[K, V]) count(key K, e *entry[V]) {
	if c.sizeOf == nil || e.err != nil {
		return
	}
	size := c.sizeOf(e.value)
	c.mu.Lock()
	defer c.mu.Unlock()
	if current, _ := c.entries.Get(key); current == e {
		e.size = size
		c.size += size
	}
	for c.size > c.room && c.entries.Len() > 1 {
		c.entries.RemoveOldest()
	}
}

// get returns the value of key, calling load unless it is known or on its way.
// The load runs on its caller's goroutine and ends with its caller's ctx; then
// one of those who were waiting takes over.
func (c *cache[K, V]) get(ctx context.Context, key K, load loader[V]) (V, error) {
	return c.getSince(ctx, key, time.Time{}, load)
}

// getSince is get for a caller who has news: it takes no answer that is true
// only for now, if that was asked for before the news.
func (c *cache[K, V]) getSince(ctx context.Context, key K, news time.Time, load loader[V]) (V, error) {
	for {
		e, mine := c.claim(key, budget.IsLive(ctx), news)
		if mine {
			e.fill(ctx, load)
			c.count(key, e)
			return e.value, e.err
		}
		select {
		case <-e.done:
			if !e.abandoned && !e.outdatedBy(news) {
				return e.value, e.err
			}
		case <-ctx.Done():
			var none V
			return none, ctx.Err()
		}
	}
}

func (c *cache[K, V]) claim(key K, live bool, news time.Time) (e *entry[V], mine bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e, ok := c.entries.Get(key); ok && e.serves(live, news) {
		return e, false
	}
	e = &entry[V]{live: live, asked: time.Now(), done: make(chan struct{}), abandoned: true}
	c.add(key, e)
	return e, true
}

func (e *entry[V]) fill(ctx context.Context, load loader[V]) {
	defer close(e.done)
	var life time.Duration
	if e.value, life, e.err = load(); e.err == nil {
		e.expires, e.passing = time.Now().Add(life), life <= forNow
	}
	e.abandoned = e.err != nil && ctx.Err() != nil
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
