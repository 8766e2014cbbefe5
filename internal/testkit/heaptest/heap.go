// Package heaptest compares counted bytes with the heap. Its tests must not be parallel.
package heaptest

import (
	"runtime"
	"strings"
	"testing"
)

// Live returns the bytes of the heap that are in use.
func Live() int {
	runtime.GC()
	runtime.GC() // a pool lasts through one
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return int(stats.HeapAlloc)
}

// Near checks that a count is within a factor of two of what was measured.
func Near(t *testing.T, what string, counted, measured int) {
	t.Helper()
	report := t.Logf
	if counted > 2*measured || measured > 2*counted {
		report = t.Errorf
	}
	report("%s: counted %d bytes, and the heap has %d", what, counted, measured)
}

// List returns a JSON list of n items.
func List(n int, item func(i int) string) string {
	items := make([]string, n)
	for i := range items {
		items[i] = item(i)
	}
	return "[" + strings.Join(items, ",") + "]"
}
