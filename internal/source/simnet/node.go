package simnet

import (
	"net/http"
	"slices"
	"sync"
	"time"
)

const (
	maxRequestsKept = 1000
	maxCached       = 1000
)

// Node is one mirror node on a chain. Its methods are safe for concurrent use.
type Node struct {
	chain *chain
	view  view // guarded by chain.mu, so that an answer sees one state of both

	mu       sync.Mutex
	faults   []*Fault
	counts   map[Route]int
	requests []Request
	cache    map[string]cachedAnswer // nil while the cache is off
}

// Request is a request that a node received.
type Request struct {
	Route  Route
	URL    string // path and query
	Header http.Header
	Time   time.Time
}

type cachedAnswer struct {
	answer
	expires time.Time
}

// New returns a node whose chain has one empty block, number 0, at the current time.
func New() *Node { return NewAt(time.Now()) }

// NewAt is [New] for a chain that began at t.
func NewAt(t time.Time) *Node {
	n := newNode(newChain())
	n.MineAt(t)
	return n
}

// Replica returns another node on the same chain. What is mined or changed
// through one shows on both, but each has its own faults, view and counts.
// It starts out speaking the version that n does.
func (n *Node) Replica() *Node {
	n.chain.mu.Lock()
	defer n.chain.mu.Unlock()
	replica := newNode(n.chain)
	replica.view.version = n.view.version
	return replica
}

func newChain() *chain {
	return &chain{
		blockByHash: map[string]*blockRow{}, txsByKey: map[string][]*txRow{}, entities: map[string]*entity{},
		gasPrice: defaultGasPrice,
	}
}

func newNode(c *chain) *Node {
	n := &Node{chain: c, view: view{head: endOfTime, released: everything()}, counts: map[Route]int{}}
	c.views = append(c.views, &n.view)
	return n
}

// Count returns how many requests have arrived for some routes, failed ones too.
func (n *Node) Count(routes Route) (total int) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for route, count := range n.counts {
		if routes.has(route) {
			total += count
		}
	}
	return total
}

// Requests returns those of the last 1,000 requests that were for some routes,
// oldest first.
func (n *Node) Requests(routes Route) []Request {
	n.mu.Lock()
	defer n.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(n.requests), func(r Request) bool { return !routes.has(r.Route) })
}

func (n *Node) record(route Route, r *http.Request) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.counts[route]++
	if len(n.requests) == maxRequestsKept {
		n.requests = n.requests[1:]
	}
	n.requests = append(n.requests, Request{route, r.URL.RequestURI(), r.Header.Clone(), time.Now()})
}

// CacheResponses switches the response cache, which repeats a successful
// answer, even an empty one, to the same URL for as long as its max-age.
func (n *Node) CacheResponses(on bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	n.cache = nil
	if on {
		n.cache = map[string]cachedAnswer{}
	}
}

// throughCache returns the answer cached for a URL, or else a fresh one.
func (n *Node) throughCache(url string, fresh func() answer) answer {
	n.mu.Lock()
	cached := n.cache[url]
	n.mu.Unlock()
	if time.Now().Before(cached.expires) {
		return cached.answer
	}

	a := fresh()
	n.mu.Lock()
	defer n.mu.Unlock()
	if n.cache != nil && a.maxAge > 0 {
		if len(n.cache) == maxCached {
			clear(n.cache)
		}
		n.cache[url] = cachedAnswer{a, time.Now().Add(time.Duration(a.maxAge) * time.Second)}
	}
	return a
}
