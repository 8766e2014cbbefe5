// Package budget paces the requests to one upstream, and puts live feeds first.
package budget

import (
	"context"
	"time"

	"golang.org/x/time/rate"
)

// patience is how many requests' time a background request yields to live ones
// before it queues among them. Under full load the background gets a tenth.
const patience = 10

type liveKey struct{}

// Live marks the requests made under ctx as a live feed's. All others (replays,
// reads, address checks) are background.
func Live(ctx context.Context) context.Context { return context.WithValue(ctx, liveKey{}, true) }

// IsLive reports whether ctx is a live feed's.
func IsLive(ctx context.Context) bool { return ctx.Value(liveKey{}) != nil }

// Budget is a rate of requests. The nil Budget has no limit.
type Budget struct {
	limiter *rate.Limiter
	period  time.Duration // the time in which one request is earned
	turn    chan struct{} // held by the one background request that is next
}

// New returns a budget of perSecond requests, or nil for 0. A quarter of a
// second's worth may go at once.
func New(perSecond int) *Budget {
	if perSecond <= 0 {
		return nil
	}
	return &Budget{
		limiter: rate.NewLimiter(rate.Limit(perSecond), max(1, perSecond/4)),
		period:  time.Second / time.Duration(perSecond),
		turn:    make(chan struct{}, 1),
	}
}

// Wait blocks until one request may be made.
func (b *Budget) Wait(ctx context.Context) error {
	if b == nil {
		return nil
	}
	if IsLive(ctx) {
		return b.limiter.Wait(ctx)
	}
	select {
	case b.turn <- struct{}{}:
		defer func() { <-b.turn }()
	case <-ctx.Done():
		return ctx.Err()
	}
	for range patience {
		// Half of the burst stays in hand, so that a live feed need not wait.
		if b.limiter.Tokens() >= float64(b.limiter.Burst()/2+1) {
			break
		}
		select {
		case <-time.After(b.period):
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return b.limiter.Wait(ctx)
}
