package wsserver

import (
	"context"
	"time"

	"subrelay/internal/transport/httpapi"
	"subrelay/ratelimit"
)

// turn is what the request rate has decided about a message.
type turn struct {
	calls   int       // how many may run, from the first on
	at      time.Time // when they may
	refusal error     // for the others
}

// pacer returns nil if requests cannot wait.
func (s *Server) pacer() ratelimit.Pacer {
	if pacer, ok := s.cfg.Limiter.(ratelimit.Pacer); ok && s.cfg.MaxWait > 0 {
		return pacer
	}
	return nil
}

// takeTurn counts the message against the rate. It does not wait for the turn.
func (x *exchange) takeTurn(ctx context.Context) {
	cfg, n := &x.server.cfg, len(x.calls)
	if x.tooLong() {
		n = 1 // nothing of it runs
	}
	var turns int
	var wait time.Duration
	var err error
	if pacer := x.server.pacer(); pacer != nil {
		turns, wait, err = pacer.Reserve(x.ip, n, max(0, cfg.MaxWait-time.Since(x.arrived)))
	} else {
		for ; turns < n; turns++ {
			if err = cfg.Limiter.Allow(ctx, x.ip); err != nil {
				break
			}
		}
	}
	x.turn = turn{calls: turns, at: time.Now().Add(wait)}
	if err != nil {
		x.turn.refusal = httpapi.RateError{Err: err}
	}
}

// await reports whether the turn came before ctx ended.
func (t turn) await(ctx context.Context) bool {
	if wait := time.Until(t.at); wait > 0 {
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// refund gives back the turns of a client that has gone, so that it does not
// wait behind them when it returns.
func (s *Server) refund(ip string, turns int) {
	if pacer := s.pacer(); pacer != nil && turns > 0 {
		pacer.Refund(ip, turns)
	}
}
