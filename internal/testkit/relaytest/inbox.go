package relaytest

import (
	"slices"
	"strings"
	"sync"
	"testing"
)

// Inbox is a sink that keeps what it is told.
type Inbox struct {
	mu      sync.Mutex
	results [][]byte
	aborts  []string
}

// Deliver implements [relay.Sink].
func (b *Inbox) Deliver(results [][]byte) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.results = append(b.results, results...)
}

// Abort implements [relay.Sink].
func (b *Inbox) Abort(reason string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.aborts = append(b.aborts, reason)
}

// Cancel implements [relay.Sink].
func (*Inbox) Cancel() {}

// Ready implements [relay.Sink].
func (*Inbox) Ready() bool { return true }

// Read returns all that it has been told.
func (b *Inbox) Read() (results [][]byte, aborts []string) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return slices.Clone(b.results), slices.Clone(b.aborts)
}

// Count returns how many results it has.
func (b *Inbox) Count() int {
	results, _ := b.Read()
	return len(results)
}

// Holds checks the count of results, and a word of the one abort. With no word there must be none.
func (b *Inbox) Holds(t *testing.T, count int, word string) {
	t.Helper()
	results, aborts := b.Read()
	if len(results) != count || len(aborts) != min(1, len(word)) || !strings.Contains(strings.Join(aborts, ""), word) {
		t.Errorf("got %d results and the aborts %q; want %d and %q", len(results), aborts, count, word)
	}
}
