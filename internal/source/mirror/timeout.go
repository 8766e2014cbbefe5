package mirror

import (
	"context"
	"time"
)

type timeoutKey struct{}

// WithTimeout shortens the time that each request under ctx may take. Unlike a
// deadline, it does not count the wait for the budget.
func WithTimeout(ctx context.Context, timeout time.Duration) context.Context {
	return context.WithValue(ctx, timeoutKey{}, timeout)
}

// startTimeout returns the context of a request that is about to be made.
func startTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if timeout, ok := ctx.Value(timeoutKey{}).(time.Duration); ok {
		return context.WithTimeout(ctx, timeout)
	}
	return ctx, func() {}
}

// Latency returns about the longest that a recent answer took.
func (c *Client) Latency() time.Duration { return time.Duration(c.latency.Load()) }
