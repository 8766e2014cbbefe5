package mirror

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"subrelay/internal/source/budget"
)

// oldestLife is how long a node is taken to lack what it lacked.
const oldestLife = 10 * time.Second

// PrunedError says that the history of every mirror node begins too late.
type PrunedError struct{ Oldest uint64 }

func (e *PrunedError) Error() string {
	return fmt.Sprintf("the mirror node's history is shorter: the oldest block allowed is %d (%#x)", e.Oldest, e.Oldest)
}

// IsPruned reports whether err is a [*PrunedError].
func IsPruned(err error) bool {
	_, pruned := errors.AsType[*PrunedError](err)
	return pruned
}

// reach is how far back a request goes: to a time, or to a block's number.
// The zero value goes nowhere.
type reach struct {
	time  Timestamp
	block *uint64
}

// within returns an error unless a history that begins with oldest goes that far.
func (r reach) within(oldest Block) error {
	if oldest.Number > 0 && (r.time != 0 && r.time < oldest.Timestamp.From-1 || r.block != nil && *r.block < oldest.Number) {
		return &PrunedError{oldest.Number}
	}
	return nil
}

// history is what is known of where a node's history begins.
type history struct {
	doubted atomic.Bool   // the node has been out of use, so even its recent past is unproven
	asks    atomic.Uint64 // how many have begun
	turn    chan struct{} // held by the background caller who is asking

	mu     sync.Mutex
	oldest Block
	ask    uint64    // which gave it
	at     time.Time // when
}

func (h *history) last() (oldest Block, ask uint64, fresh bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	return h.oldest, h.ask, time.Since(h.at) < oldestLife
}

func (h *history) note(oldest Block, ask uint64) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if ask > h.ask {
		h.oldest, h.ask, h.at = oldest, ask, time.Now()
	}
}

func (h *history) clear() {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.oldest, h.at = Block{}, time.Time{}
}

// putOff lets what the node last said stand for a while longer.
func (h *history) putOff() Block {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.at = time.Now()
	return h.oldest
}

// oldestNow returns a node's oldest block, as of some moment after the call.
// Those who call together share a request.
func (c *Client) oldestNow(ctx context.Context, n *node) (Block, error) {
	h := &n.history
	before := h.asks.Load()
	if !budget.IsLive(ctx) {
		select {
		case h.turn <- struct{}{}:
			defer func() { <-h.turn }()
		case <-ctx.Done():
			return Block{}, ctx.Err()
		}
	}
	if oldest, ask, _ := h.last(); ask > before {
		return oldest, nil
	}
	number := h.asks.Add(1)
	bound := "gte:" + rand.N(Timestamp(time.Second)).String() // makes the URL new to any cache
	got, err := ask[blockList](ctx, c, n, listRequest("blocks", url.Values{"timestamp": {bound}, "order": {"asc"}, "limit": {fmt.Sprint(1 + neighbours)}}))
	if err != nil {
		return Block{}, err
	}
	c.mendBlocks("blocks", got.Blocks)
	blocks := placed(got.Blocks)
	if len(blocks) == 0 {
		return Block{}, errBehind
	}
	if blocks[0].Supersedes(c.failover.newest()) {
		n.agrees.Store(false)
		return Block{}, errAnotherChain
	}
	h.note(blocks[0], number)
	return blocks[0], nil
}

// oldestLately is oldestNow for a caller who can do with an answer from a moment ago.
func (c *Client) oldestLately(ctx context.Context, n *node) (Block, error) {
	if oldest, _, fresh := n.history.last(); fresh {
		return oldest, nil
	}
	return c.oldestNow(ctx, n)
}

// spare refuses, before it is asked, a node that is known not to reach back.
func (c *Client) spare(ctx context.Context, n *node, r reach) error {
	if oldest, _, _ := n.history.last(); r.within(oldest) == nil {
		return nil
	}
	oldest, err := c.oldestLately(ctx, n)
	if err != nil {
		return err
	}
	return r.within(oldest)
}

// confirm refuses a node that has just answered, unless it reaches back.
func (c *Client) confirm(ctx context.Context, n *node, r reach) error {
	oldest, err := c.oldestNow(ctx, n)
	if err != nil {
		return err
	}
	n.history.doubted.Store(false)
	return r.within(oldest)
}

// askElsewhere reports whether a node that has found nothing may have pruned
// what another still has.
func (c *Client) askElsewhere(ctx context.Context, n *node, req request) bool {
	if !req.prunable || len(c.failover.nodes) == 1 {
		return false
	}
	if req.reach.block != nil {
		return *req.reach.block <= c.failover.newest().Number && c.confirm(ctx, n, req.reach) != nil
	}
	own, err := c.oldestLately(ctx, n)
	if err != nil || own.Number == 0 {
		return err != nil
	}
	for _, other := range c.failover.nodes {
		theirs, err := c.oldestLately(WithTimeout(ctx, probeTimeout), other)
		if err != nil { // or every miss would wait for it
			theirs = other.history.putOff()
		}
		if theirs.valid() && theirs.Number < own.Number {
			return true
		}
	}
	return false
}
