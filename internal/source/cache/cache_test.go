package cache

import (
	"testing"
	"time"
)

func TestCacheKeepsWithinItsBytes(t *testing.T) {
	c := New[int, int](100).Within(10, func(n int) int { return n })
	c.Put(1, 4, time.Hour)
	c.Put(1, 5, time.Hour)
	_, _ = c.Get(t.Context(), 2, func() (int, time.Duration, error) { return 5, time.Hour, nil })
	if _, ok := c.Peek(1); !ok || c.size != 10 {
		t.Fatalf("two values that fit: the first is kept: %t, size %d", ok, c.size)
	}
	c.Put(3, 5, time.Hour)
	if _, ok := c.Peek(2); ok || c.size != 10 {
		t.Fatalf("the least recently used is kept: %t, size %d", ok, c.size)
	}
	c.Forget(1)
	c.Forget(3)
	if c.size != 0 {
		t.Errorf("an empty cache has size %d", c.size)
	}
}
