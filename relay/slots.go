package relay

import (
	"context"

	"subrelay/internal/types"
	"subrelay/ratelimit"
)

// slots is what some requests take of the limits.
type slots struct{ subscriptions, replays int }

func slotsFor(requests []*types.Request) slots {
	n := slots{subscriptions: len(requests)}
	for _, req := range requests {
		if req.Replays {
			n.replays++
		}
	}
	return n
}

func (c *Client) reserve(ctx context.Context, n slots) error {
	r := c.relay
	r.mu.Lock()
	err := r.cfg.PerClient.Check(len(c.subscriptions) + c.reserved + n.subscriptions)
	if err == nil {
		c.reserved += n.subscriptions
	}
	r.mu.Unlock()
	if err != nil {
		return err
	}
	err = r.cfg.Limiter.Acquire(ctx, ratelimit.Subscription, c.ip, n.subscriptions)
	if err == nil && n.replays > 0 {
		if err = r.cfg.Limiter.Acquire(ctx, ratelimit.Replay, c.ip, n.replays); err != nil {
			r.cfg.Limiter.Release(ratelimit.Subscription, c.ip, n.subscriptions)
		}
	}
	if err != nil {
		r.mu.Lock()
		c.reserved -= n.subscriptions
		r.mu.Unlock()
	}
	return err
}

func (c *Client) unreserve(n slots) {
	c.relay.mu.Lock()
	defer c.relay.mu.Unlock()
	c.reserved -= n.subscriptions
	c.relay.cfg.Limiter.Release(ratelimit.Subscription, c.ip, n.subscriptions)
	c.relay.cfg.Limiter.Release(ratelimit.Replay, c.ip, n.replays)
}
