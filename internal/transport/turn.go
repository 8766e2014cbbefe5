package transport

import (
	"context"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport/httpapi"
	"subrelay/ratelimit"
)

// Turn is what the request rate has decided about some calls.
type Turn struct {
	Calls   int       // how many may run, from the first on
	At      time.Time // when they may
	Refusal error     // for the others
}

// pacer returns nil if requests cannot wait.
func (s *Shared) pacer() ratelimit.Pacer {
	if pacer, ok := s.Limiter.(ratelimit.Pacer); ok && s.MaxWait > 0 {
		return pacer
	}
	return nil
}

// TakeTurn counts n calls against an IP's rate. It does not wait for the turn.
func (s *Shared) TakeTurn(ctx context.Context, ip string, n int, arrived time.Time) Turn {
	var turns int
	var wait time.Duration
	var err error
	if pacer := s.pacer(); pacer != nil {
		turns, wait, err = pacer.Reserve(ip, n, max(0, s.MaxWait-time.Since(arrived)))
	} else {
		for ; turns < n; turns++ {
			if err = s.Limiter.Allow(ctx, ip); err != nil {
				break
			}
		}
	}
	turn := Turn{Calls: turns, At: time.Now().Add(wait)}
	if err != nil {
		turn.Refusal = httpapi.RateError{Err: err}
	}
	return turn
}

// Await reports whether the turn came before ctx ended.
func (t Turn) Await(ctx context.Context) bool {
	if wait := time.Until(t.At); wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// Refund gives back the turns of a client that has gone, so that it does not
// wait behind them when it returns.
func (s *Shared) Refund(ip string, turns int) {
	if pacer := s.pacer(); pacer != nil && turns > 0 {
		pacer.Refund(ip, turns)
	}
}

// Begin waits until one call may run: for its turn, and then for room on a tab. It
// returns the call's context, which knows its caller.
func (s *Shared) Begin(ctx context.Context, caller auth.Caller, tab *memory.Tab) (context.Context, error) {
	s.Metrics.Message()
	ctx = Claim(ctx, caller.IP)
	turn := s.TakeTurn(ctx, caller.IP, 1, time.Now())
	if turn.Refusal != nil {
		return nil, turn.Refusal
	}
	if !turn.Await(ctx) {
		s.Refund(caller.IP, 1)
		return nil, ctx.Err()
	}
	ctx, authorized := s.Edge.Authorize(ctx, caller)
	if !authorized {
		return nil, jsonrpc.Anonymous()
	}
	return ctx, tab.Wait(ctx, memory.Replies, RunningCall)
}
