package mirror

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"sync"
	"time"

	"subrelay/internal/memory"
)

const (
	// staleAfter is how long the head may stand still before the other nodes
	// are asked for theirs. A block comes about every two seconds.
	staleAfter = 3 * time.Second

	// oldAfter is the age at which a head is suspect even though it moves.
	oldAfter = 30 * time.Second
)

// failover is the mirror nodes, one of which is in use. It stays in use until
// it fails or another is found to be ahead of it.
//
// Changing nodes needs no care from callers: one that is behind shows a prefix
// of the same chain, and each page says how far its own node had settled. One
// that shows another chain counts as failing, until all of them do.
type failover struct {
	nodes []*node

	mu      sync.Mutex
	active  int
	best    Block     // the newest head that any has shown
	movedAt time.Time // when that last moved
	probed  time.Time

	formerEnd Timestamp // of the chain from before the last reset
}

// inOrder returns the nodes, starting with the one in use.
func (f *failover) inOrder() []*node {
	f.mu.Lock()
	defer f.mu.Unlock()
	return slices.Concat(f.nodes[f.active:], f.nodes[:f.active])
}

func (c *Client) use(n *node, why any) {
	f := &c.failover
	f.mu.Lock()
	defer f.mu.Unlock()
	if i := slices.Index(f.nodes, n); i != f.active {
		f.nodes[f.active].history.doubted.Store(true)
		f.active = i
		// By its place in the list, since a URL may hold a key.
		c.cfg.Log.Warn("changed mirror node", "now", i+1, "of", len(f.nodes), "why", why)
	}
}

// try calls attempt for each node in turn until one has an answer to req. That
// the history is too short is the answer only if no node has failed otherwise.
func (c *Client) try(ctx context.Context, req request, attempt func(*node) error) error {
	var failure, lack error
	for i, n := range c.failover.inOrder() {
		err := attempt(n)
		pruned, isPruned := errors.AsType[*PrunedError](err)
		switch {
		case err == nil:
			if failure != nil && lack == nil {
				c.use(n, failure)
			} else if i > 0 {
				n.history.doubted.Store(true) // it stays out of use
			}
			return nil
		case ctx.Err() != nil, memory.IsFull(err):
			return err
		case isPruned:
			if other, ok := errors.AsType[*PrunedError](lack); !ok || pruned.Oldest < other.Oldest {
				lack = err
			}
		case isRefusal(err) && req.namesEntity(), errors.Is(err, errNoRows):
			if !c.askElsewhere(ctx, n, req) {
				return err
			}
			lack = err
		default:
			failure = err
		}
	}
	return cmp.Or(failure, lack)
}

// get asks the mirror node. It also returns how far the node that answered had
// settled before it was asked.
func get[T any, P answer[T]](ctx context.Context, c *Client, req request) (out T, settled Timestamp, err error) {
	err = c.try(ctx, req, func(n *node) (err error) {
		if err := c.vet(ctx, n, req); err != nil {
			return err
		}
		if !req.prunable {
			if err := c.spare(ctx, n, req.reach); err != nil {
				return err
			}
		}
		settled = n.horizon.settled()
		if req.priced {
			out, err = askInWeibars[T, P](ctx, c, n, req)
		} else {
			out, err = ask[T, P](ctx, c, n, req)
		}
		if rows, isList := any(&out).(interface{ size() int }); err == nil && req.prunable && isList && rows.size() == 0 {
			return errNoRows
		}
		if err != nil || req.prunable || (req.evident != nil && req.evident(&out, settled)) {
			return err
		}
		return c.prove(ctx, n, req.reach)
	})
	if err != nil {
		out = *new(T) // it may have been read, and then not believed
	}
	return out, settled, err
}

// observe notes a node's head.
func (f *failover) observe(head Block) {
	f.mu.Lock()
	defer f.mu.Unlock()
	if head.Timestamp.To > f.best.Timestamp.To {
		f.best, f.movedAt = head, time.Now()
	}
}

func (f *failover) newest() Block {
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.best
}

// latestPossible returns a time that no row can be later than, whichever clock is off.
func (c *Client) latestPossible() Timestamp {
	return max(c.failover.newest().Timestamp.To, Timestamp(time.Now().UnixNano())).Add(365 * 24 * time.Hour)
}

// suspect reports whether, given a head, it is time to ask the other nodes.
func (f *failover) suspect(head Timestamp) bool {
	f.mu.Lock()
	defer f.mu.Unlock()
	now := time.Now()
	stale := now.Sub(f.movedAt) > staleAfter || Timestamp(now.UnixNano()).Sub(head) > oldAfter
	if !stale || now.Sub(f.probed) < staleAfter {
		return false
	}
	f.probed = now
	return true
}
