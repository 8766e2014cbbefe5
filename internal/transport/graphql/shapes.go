package graphql

import (
	"context"
	"crypto/sha256"
	"sync"
	"sync/atomic"

	"subrelay/internal/event"
	"subrelay/internal/transport"
	"subrelay/internal/transport/graphql/query"
)

// generationSize bounds each of the two generations of shapes, in bytes.
const generationSize = 8 << 20

// shapes remembers what results have been shaped into, so that equal selections on one
// group are encoded once. What has not been used for a generation is forgotten.
type shapes struct {
	mu           sync.Mutex
	young, older map[shapeKey]shape
	size         int // of the young
}

// shapeKey knows a result by its bytes, which the group's subscribers share.
type shapeKey struct {
	plan   [sha256.Size]byte
	result *byte
	cursor event.Cursor // which is each stream's own
}

type shape struct {
	answers [][]byte
	size    int // with the result, which its key keeps
}

func (c *shapes) get(key shapeKey) ([][]byte, bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	s, found := c.young[key]
	if !found {
		if s, found = c.older[key]; found {
			c.keep(key, s)
		}
	}
	return s.answers, found
}

func (c *shapes) put(key shapeKey, answers [][]byte, resultSize int) {
	const entrySize = 200
	s := shape{answers, entrySize + resultSize}
	for _, answer := range answers {
		s.size += len(answer)
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.keep(key, s)
}

func (c *shapes) keep(key shapeKey, s shape) {
	if c.young == nil || c.size+s.size > generationSize {
		c.young, c.older, c.size = map[shapeKey]shape{}, c.young, 0
	}
	c.young[key] = s
	c.size += s.size
}

// shaper is the [edge.Framer] of one subscription.
type shaper struct {
	server *Server
	plan   *query.Plan
	claim  context.Context // for its IP's turns. It never ends: what is queued must all be sent

	// open appends what precedes an answer of some length, and tail follows it.
	open func(dst []byte, length int) []byte
	tail string

	silent atomic.Bool // its client wants no more
}

func (s *Server) newShaper(ip string, plan *query.Plan, open func([]byte, int) []byte, tail string) *shaper {
	return &shaper{server: s, plan: plan, claim: transport.Claim(context.Background(), ip), open: open, tail: tail}
}

// Size counts results as they are queued, before they are shaped.
func (*shaper) Size(results []event.Result) (size int) {
	for i := range results {
		size += len(results[i].JSON)
	}
	return size
}

func (s *shaper) Frame(dst []byte, result *event.Result) (head, body []byte, tail string) {
	if s.silent.Load() {
		return dst, nil, ""
	}
	for _, answer := range s.answers(result) {
		dst = s.open(append(append(dst, body...), tail...), len(answer))
		body, tail = answer, s.tail
	}
	return dst, body, tail
}

func (s *shaper) answers(result *event.Result) [][]byte {
	key, known := shapeKey{s.plan.ID, &result.JSON[0], result.Cursor}, &s.server.shapes
	answers, found := known.get(key)
	if found {
		return answers
	}
	_ = s.server.shared.Processors.Do(s.claim, func() error { // which cannot fail
		if answers, found = known.get(key); !found { // another may have had its turn meanwhile
			answers = s.plan.Shape(result)
			known.put(key, answers, cap(result.JSON))
		}
		return nil
	})
	return answers
}
