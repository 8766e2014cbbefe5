package mirror

import (
	"sync"
	"time"
)

// horizonSamples is how many heads are remembered across one settle window.
const horizonSamples = 64

// horizon tracks how far a mirror node has settled: the time up to which all
// that it will ever show is visible.
//
// A block has settled once it has been visible for the settle window and the
// head is a settle window past it. The first rule covers a node that imports
// a backlog in one go; the second, a head that moves backwards.
type horizon struct {
	window time.Duration

	mu     sync.Mutex
	head   Timestamp  // as last shown, even if that was a step back
	aged   Timestamp  // the newest head that has been visible for a window
	recent []sighting // heads on their way there, oldest first
}

type sighting struct {
	head Timestamp
	at   time.Time
}

func (h *horizon) observe(head Timestamp) {
	h.mu.Lock()
	defer h.mu.Unlock()
	now := time.Now()
	if h.head == 0 {
		h.aged = head.Add(-h.window)
	}
	h.head = head
	if n := len(h.recent); n == 0 || now.Sub(h.recent[n-1].at) >= h.window/horizonSamples {
		h.recent = append(h.recent, sighting{head, now})
	}
	for len(h.recent) > 0 && now.Sub(h.recent[0].at) >= h.window {
		h.aged, h.recent = h.recent[0].head, h.recent[1:]
	}
}

func (h *horizon) clear() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.head, h.aged, h.recent = 0, 0, nil
}

func (h *horizon) settled() Timestamp {
	h.mu.Lock()
	defer h.mu.Unlock()
	return max(0, min(h.aged, h.head.Add(-h.window)))
}

func (h *horizon) shown() Timestamp {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.head
}

// Settled returns how far the mirror node in use has settled.
func (c *Client) Settled() Timestamp { return c.failover.inOrder()[0].horizon.settled() }
