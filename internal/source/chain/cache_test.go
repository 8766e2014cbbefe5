package chain

import (
	"testing"
	"time"
)

func TestCacheKeepsWithinItsBytes(t *testing.T) {
	c := newCache[int, int](100).within(10, func(n int) int { return n })
	c.put(1, 4, time.Hour)
	c.put(1, 5, time.Hour)
	_, _ = c.get(t.Context(), 2, func() (int, time.Duration, error) { return 5, time.Hour, nil })
	if _, ok := c.peek(1); !ok || c.size != 10 {
		t.Fatalf("two values that fit: the first is kept: %t, size %d", ok, c.size)
	}
	c.put(3, 5, time.Hour)
	if _, ok := c.peek(2); ok || c.size != 10 {
		t.Fatalf("the least recently used is kept: %t, size %d", ok, c.size)
	}
	c.forget(1)
	c.forget(3)
	if c.size != 0 {
		t.Errorf("an empty cache has size %d", c.size)
	}
}
