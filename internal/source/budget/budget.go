// Package budget paces the requests to one upstream. Live feeds go first, and the
// rest take fair turns.
package budget

import (
	"context"
	"math"
	"math/rand/v2"
	"sync/atomic"
	"time"

	"subrelay/internal/fair"

	"golang.org/x/time/rate"
)

// maxYields is how many requests' time a background request yields to live ones
// before it queues among them. Under full load the background gets a tenth.
const maxYields = 10

// How many of a shared bucket's tokens may be promised before they are earned.
const (
	maxDebt      = 8
	maxFleetDebt = 4 * maxDebt
)

type (
	liveKey  struct{}
	fleetKey struct{}
)

// Live marks the requests made under ctx as a live feed's. All others (replays,
// reads, address checks) are background.
func Live(ctx context.Context) context.Context { return context.WithValue(ctx, liveKey{}, true) }

// IsLive reports whether ctx is a live feed's.
func IsLive(ctx context.Context) bool { return ctx.Value(liveKey{}) != nil }

// ForFleet marks a live feed's requests as made for other processes too. They
// never queue for long, since those would give up and ask for themselves, and
// so keep the queue long for good.
func ForFleet(ctx context.Context) context.Context { return context.WithValue(ctx, fleetKey{}, true) }

// Bucket is a token bucket that other processes draw on too.
type Bucket interface {
	// Take takes a token if that leaves at least the given number. Below 0, it may
	// take one that is still to be earned, and returns how long until that is.
	Take(leave int) (wait time.Duration, ok bool)
}

// Budget is a rate of requests. The nil Budget has no limit.
type Budget struct {
	limiter *rate.Limiter
	shared  Bucket        // nil if this process has the budget to itself
	period  time.Duration // the time in which one request is earned
	turn    *fair.Gate    // held by the one background request that is next

	refused atomic.Pointer[time.Time] // when the shared bucket last had no token for the background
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
		turn:    fair.NewGate(1),
	}
}

// Share makes every request draw on the bucket that open returns as well.
func (b *Budget) Share(open func(perSecond, size int) Bucket) {
	if b != nil {
		b.shared = open(int(b.limiter.Limit()), b.limiter.Burst())
	}
}

// Wait blocks until one request may be made.
func (b *Budget) Wait(ctx context.Context) error {
	if b == nil {
		return nil
	}
	if IsLive(ctx) {
		return b.queue(ctx)
	}
	if err := b.turn.Enter(ctx); err != nil {
		return err
	}
	defer b.turn.Leave()
	for range maxYields {
		if b.limiter.Tokens() >= float64(b.inHand()+1) && b.takeShared(b.inHand()) {
			return b.limiter.Wait(ctx)
		}
		if err := sleep(ctx, b.period); err != nil {
			return err
		}
	}
	return b.queue(ctx)
}

// Spare returns how many requests could be made under ctx at once, beside the next,
// with nobody waiting for them.
func (b *Budget) Spare(ctx context.Context) int {
	if b == nil {
		return math.MaxInt32
	}
	spare := int(b.limiter.Tokens()) - 1
	switch refused := b.refused.Load(); {
	case IsLive(ctx):
	case refused != nil && time.Since(*refused) < time.Duration(b.limiter.Burst())*b.period:
		return 0 // other processes are using what this one has left
	default:
		spare -= b.inHand()
	}
	return max(0, spare)
}

// inHand is the part of the burst that the background leaves, so that a live feed need not wait.
func (b *Budget) inHand() int { return b.limiter.Burst() / 2 }

func (b *Budget) takeShared(leave int) bool {
	if b.shared == nil {
		return true
	}
	_, ok := b.shared.Take(leave)
	if !ok {
		b.refused.Store(new(time.Now()))
	}
	return ok
}

// queue waits for the next token.
func (b *Budget) queue(ctx context.Context) error {
	if err := b.limiter.Wait(ctx); err != nil || b.shared == nil {
		return err
	}
	debt := maxDebt
	if ctx.Value(fleetKey{}) != nil {
		debt = maxFleetDebt
	}
	for {
		if wait, ok := b.shared.Take(-debt); ok {
			return sleep(ctx, wait)
		}
		if err := sleep(ctx, b.period+rand.N(maxDebt*b.period+1)); err != nil {
			return err
		}
	}
}

func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}
