package simnet

import (
	"math/rand/v2"
	"slices"
	"strings"
	"time"
)

// Fault spoils a node's answers. Give it a delay, a way to fail, or both.
type Fault struct {
	Route Route  // which requests it applies to; all by default
	Path  string // and of those, only the ones whose path contains this
	After int    // how many of them to let through first
	Times int    // how many to spoil; by default all, until it is cleared

	// An answer takes Latency, plus up to Jitter at random. The chain is read
	// half-way through, so a slow answer is also a stale one.
	Latency, Jitter time.Duration

	Status     int    // answer with this status, in the mirror node's error format
	RetryAfter string // the Retry-After header to send with Status
	Body       string // answer with this text instead of JSON; 200 unless Status is set
	Hang       bool   // say nothing until the client gives up
	Cut        bool   // close the connection without answering
	Truncate   bool   // close it half-way through the body
	Oversize   int    // put this many spaces before the body, which stays valid JSON
	NextHost   string // put this scheme and host before links.next
}

// Inject adds a fault, and returns a function that clears it. Where several
// apply to a request their delays add up, and the oldest that fails it does so.
func (n *Node) Inject(f Fault) (remove func()) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.faults = append(n.faults, &f)
	return func() {
		n.mu.Lock()
		defer n.mu.Unlock()
		n.faults = slices.DeleteFunc(n.faults, func(other *Fault) bool { return other == &f })
	}
}

// ClearFaults clears every injected fault.
func (n *Node) ClearFaults() {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.faults = nil
}

// PendingFaults returns how many faults are neither cleared nor used up.
func (n *Node) PendingFaults() int {
	n.mu.Lock()
	defer n.mu.Unlock()
	return len(n.faults)
}

func (f *Fault) fails() bool {
	return f.Status != 0 || f.Body != "" || f.Hang || f.Cut || f.Truncate || f.Oversize > 0 || f.NextHost != ""
}

// takeFault decides how one request fails, if at all, and how long it takes.
func (n *Node) takeFault(route Route, path string) (failure Fault, delay time.Duration) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.faults = slices.DeleteFunc(n.faults, func(f *Fault) (usedUp bool) {
		if !f.Route.has(route) || !strings.Contains(path, f.Path) || f.fails() && failure.fails() {
			return false
		}
		if f.After > 0 {
			f.After--
			return false
		}
		delay += f.Latency + rand.N(f.Jitter+1)
		if f.fails() {
			failure = *f
		}
		f.Times--
		return f.Times == 0
	})
	return failure, delay
}
