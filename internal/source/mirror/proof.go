package mirror

import (
	"context"
	"maps"
	"sync"
	"time"
)

// A node answers for a time before its oldest block as it does for a quiet
// one. It can prune at any moment, so only what it says of its oldest block
// after an answer proves that answer.

// keptMargin is how much history, beyond the settle window, the node in use is
// taken to have unless it is known not to. Live feeds stay within it.
const keptMargin = time.Minute

type proofKey struct{}

// unproven is how far back the answers went that have yet to be proven, by node.
type unproven struct {
	mu   sync.Mutex
	from map[*node]Timestamp
}

func (u *unproven) add(n *node, t Timestamp) {
	u.mu.Lock()
	defer u.mu.Unlock()
	if from, ok := u.from[n]; !ok || t < from {
		u.from[n] = t
	}
}

// Proving has each answer under ctx proven to lie within its node's history,
// however recent it is. Otherwise only those about the distant past are.
func Proving(ctx context.Context) context.Context {
	return context.WithValue(ctx, proofKey{}, (*unproven)(nil))
}

// Proven calls read, and proves all of its answers at the end, with one request
// for each node. If one falls short it calls read again, without that node.
func (c *Client) Proven(ctx context.Context, read func(context.Context) error) (err error) {
	for range len(c.failover.nodes) + 1 {
		answers := &unproven{from: map[*node]Timestamp{}}
		if err := read(context.WithValue(ctx, proofKey{}, answers)); err != nil {
			return err
		}
		if err = c.proveAll(ctx, answers); !IsPruned(err) {
			break
		}
	}
	return err
}

func (c *Client) proveAll(ctx context.Context, answers *unproven) error {
	answers.mu.Lock()
	all := maps.Clone(answers.from)
	answers.mu.Unlock()
	for n, from := range all {
		if err := c.confirm(ctx, n, reach{time: from}); err != nil {
			return err
		}
	}
	return nil
}

// prove sees to it that an answer is not believed about a time before its node's oldest block.
func (c *Client) prove(ctx context.Context, n *node, r reach) error {
	later, _ := ctx.Value(proofKey{}).(*unproven)
	switch {
	case r.block != nil:
	case r.time == 0 || !c.failover.newest().valid():
		return nil
	case later != nil:
		later.add(n, r.time)
		return nil
	case !n.history.doubted.Load() && !c.provesAtOnce(ctx, r.time):
		return nil
	}
	return c.confirm(ctx, n, r)
}

// provesAtOnce reports whether each answer that goes back to t needs a proof of its own.
func (c *Client) provesAtOnce(ctx context.Context, t Timestamp) bool {
	if later, wanted := ctx.Value(proofKey{}).(*unproven); wanted {
		return later == nil
	}
	return c.failover.newest().Timestamp.To.Sub(t) > c.cfg.SettleWindow+keptMargin
}

// sequel names the page of a query that follows a position.
func sequel(req request, after Position) rowID {
	query := maps.Clone(req.query)
	query.Del("timestamp")
	query.Del("index")
	return identify(req.route, req.id, query.Encode(), after)
}

// leaveWitness remembers the row that follows a page of the settled past. A next page
// that begins with it needs no other proof, since a node prunes from its oldest end.
// So a long replay pays one row in a hundred.
func (c *Client) leaveWitness(req request, reached, next Position) {
	c.witnesses.add(sequel(req, reached), next)
}
