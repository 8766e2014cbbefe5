package chain

import (
	"context"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"subrelay/internal/budget"
)

// cache remembers answers, and lets all who want one key share one request.
type cache[K comparable, V any] struct {
	mu      sync.Mutex
	entries *simplelru.LRU[K, *entry[V]]
}

type entry[V any] struct {
	live  bool // it is loaded by a live feed
	asked time.Time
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
	entries, _ := simplelru.NewLRU[K, *entry[V]](size, nil) // fails for no size above 0
	return &cache[K, V]{entries: entries}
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
	c.entries.Add(key, e)
	return e, true
}

func (e *entry[V]) fill(ctx context.Context, load loader[V]) {
	defer close(e.done)
	var life time.Duration
	if e.value, life, e.err = load(); e.err == nil {
		e.expires, e.passing = time.Now().Add(life), life == forNow
	}
	e.abandoned = e.err != nil && ctx.Err() != nil
}

func (e *entry[V]) outdatedBy(news time.Time) bool { return e.passing && e.asked.Before(news) }

// serves reports whether a caller may use e. A live feed does not wait for a
// background load, which could be far back in the queue for the budget.
func (e *entry[V]) serves(live bool, news time.Time) bool {
	select {
	case <-e.done:
		return time.Now().Before(e.expires) && !e.outdatedBy(news)
	default:
		return e.live || !live
	}
}
