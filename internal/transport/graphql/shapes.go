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

// preparedSize bounds the answers that are shaped in one turn.
const preparedSize = 256 << 10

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

// Prepare implements [edge.Preparer]. It shapes a write's results in one turn. With a turn
// for each, a group's writers would all queue at every one.
func (s *shaper) Prepare(results []event.Result) {
	if len(results) < 2 || s.silent.Load() {
		return
	}
	if _, found := s.server.shapes.get(s.keyOf(&results[len(results)-1])); found {
		return
	}
	s.inTurn(func() {
		for i, size := 0, 0; i < len(results) && size < preparedSize; i++ {
			for _, answer := range s.shape(&results[i]) {
				size += len(answer)
			}
		}
	})
}

func (s *shaper) keyOf(result *event.Result) shapeKey {
	return shapeKey{s.plan.ID, &result.JSON[0], result.Cursor}
}

func (s *shaper) inTurn(work func()) {
	_ = s.server.shared.Processors.Do(s.claim, func() error { // which cannot fail
		work()
		return nil
	})
}

func (s *shaper) answers(result *event.Result) [][]byte {
	answers, found := s.server.shapes.get(s.keyOf(result))
	if !found {
		s.inTurn(func() { answers = s.shape(result) })
	}
	return answers
}

// shape looks again first, since another may have had its turn meanwhile.
func (s *shaper) shape(result *event.Result) [][]byte {
	key, known := s.keyOf(result), &s.server.shapes
	answers, found := known.get(key)
	if !found {
		answers = s.plan.Shape(result)
		known.put(key, answers, cap(result.JSON))
	}
	return answers
}
