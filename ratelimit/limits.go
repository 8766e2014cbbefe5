// Package ratelimit counts what clients hold and how fast they ask, in total
// and for each IP.
package ratelimit

import (
	"context"
	"fmt"
)

// Kind is something that a client holds a slot for.
type Kind int

// The kinds of slot.
const (
	Connection Kind = iota
	Subscription
	Replay
	kinds
)

// Limit is one bound. A Max of 0 is no bound.
type Limit struct {
	Name string // the setting, which refusals name
	Max  int
}

// Check returns an [*Error] if n is over the limit.
func (l Limit) Check(n int) error {
	if l.Max > 0 && n > l.Max {
		return &Error{l}
	}
	return nil
}

// Error is a refusal.
type Error struct{ Limit Limit }

func (e *Error) Error() string { return fmt.Sprintf("%s is %d", e.Limit.Name, e.Limit.Max) }

// Quota bounds the slots of one kind.
type Quota struct{ Total, PerIP Limit }

// Limits is all that a [Limiter] enforces.
type Limits struct {
	Slots [kinds]Quota

	// Requests is the rate a second for an IP. Twice as many may come at once.
	Requests Limit
}

// Limiter enforces [Limits]. Its errors are of type [*Error].
type Limiter interface {
	// Acquire takes n slots for ip, or none.
	Acquire(ctx context.Context, kind Kind, ip string, n int) error

	// Release gives slots back. It does not block.
	Release(kind Kind, ip string, n int)

	// Allow counts one request from ip.
	Allow(ctx context.Context, ip string) error
}

// burstOf returns how many requests may come at once under a rate.
func burstOf(rate Limit) int { return 2 * rate.Max }
