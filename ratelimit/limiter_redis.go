package ratelimit

import (
	"context"
	"sync"
	"time"

	"subrelay/internal/cluster"
)

const (
	renewEvery = time.Second

	// perRound keeps each script short, since Redis runs nothing else meanwhile.
	perRound = 500
)

// Redis is the [Limiter] of a fleet.
//
// What this relay holds is counted here, and Redis has a leased copy: a hash
// for each relay, which the others add to their own counts. A copy that is lost
// or in doubt is simply written again. While Redis is slow or down, the limits
// apply to this relay alone.
type Redis struct {
	local *Memory
	fleet *cluster.Fleet
	wake  chan struct{}

	mu      sync.Mutex
	held    map[string]int      // by field
	changed map[string]struct{} // the fields that Redis has yet to hear of
	asks    []*ask
	round   int // the last that was sent
	taken   int // the last that Redis took; 0 if it must be told everything
	stopped bool
}

// NewRedis returns a limiter with nothing taken. It needs [Redis.Run].
func NewRedis(limits Limits, fleet *cluster.Fleet) *Redis {
	return &Redis{
		local: NewMemory(limits), fleet: fleet, wake: make(chan struct{}, 1),
		held: map[string]int{}, changed: map[string]struct{}{},
	}
}

// Acquire implements [Limiter].
func (l *Redis) Acquire(ctx context.Context, kind Kind, ip string, n int) error {
	if err := l.local.Acquire(ctx, kind, ip, n); err != nil {
		return err
	}
	quota := l.local.limits.Slots[kind]
	a := &ask{Fields: fieldsOf(kind, ip), Maxima: [2]int{quota.Total.Max, quota.PerIP.Max}, Slots: n, over: make(chan error, 1)}
	if a.Maxima != [2]int{} {
		cluster.AskOrGiveUp(l.fleet, func() (any, error) { return nil, l.put(a) })
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	l.settle(a, granted) // with no word from the fleet, the local limits have decided
	if a.verdict == granted {
		return nil
	}
	l.local.Release(kind, ip, n)
	return &Error{[]Limit{quota.Total, quota.PerIP}[a.verdict-1]}
}

// Release implements [Limiter].
func (l *Redis) Release(kind Kind, ip string, n int) {
	l.local.Release(kind, ip, n)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.count(fieldsOf(kind, ip), -n)
	l.nudge()
}

// Allow implements [Limiter].
func (l *Redis) Allow(ctx context.Context, ip string) error {
	limit := l.local.limits.Requests
	if err := l.local.Allow(ctx, ip); err != nil || limit.Max == 0 {
		return err
	}
	if _, ok := l.bucketOf(ip).Take(0); !ok {
		return &Error{limit}
	}
	return nil
}

// put queues an ask, and waits for the end of its round.
func (l *Redis) put(a *ask) error {
	l.mu.Lock()
	l.asks = append(l.asks, a)
	if l.stopped {
		l.desert(nil, cluster.ErrDown)
	}
	l.mu.Unlock()
	l.nudge()
	return <-a.over
}

// settle gives an ask its verdict. The first one stands.
func (l *Redis) settle(a *ask, v verdict) {
	if a.settled {
		return
	}
	a.settled, a.verdict = true, v
	if v == granted {
		l.count(a.Fields, a.Slots)
	}
}

func (l *Redis) count(f fields, n int) {
	for _, field := range f {
		if l.held[field] += n; l.held[field] == 0 {
			delete(l.held, field)
		}
		l.changed[field] = struct{}{}
	}
}

func (l *Redis) nudge() {
	select {
	case l.wake <- struct{}{}:
	default:
	}
}

// Run keeps Redis up to date until ctx ends. Rounds go one at a time, so that
// none overtakes another, and each carries all that has come up meanwhile.
func (l *Redis) Run(ctx context.Context) {
	renew := time.NewTicker(renewEvery)
	defer renew.Stop()
	for ctx.Err() == nil {
		l.exchange()
		select {
		case <-l.wake:
		case <-renew.C:
		case <-ctx.Done():
		}
	}
	l.exchange() // for the slots that shutting down has freed

	l.mu.Lock()
	defer l.mu.Unlock()
	l.stopped = true
	l.desert(nil, cluster.ErrDown)
}

func (l *Redis) exchange() {
	next, err := l.nextReport()
	var verdicts []int64
	var taken bool
	if err == nil {
		verdicts, taken, err = next.send(l.fleet)
	}

	l.mu.Lock()
	defer l.mu.Unlock()
	switch {
	case err != nil:
		l.desert(next.Asks, err)
	case !taken:
		l.asks, l.taken = append(next.Asks, l.asks...), 0
		l.nudge()
	default:
		l.taken = next.Round
		for i, a := range next.Asks {
			l.settle(a, verdict(verdicts[i]))
			a.over <- nil
		}
	}
}

func (l *Redis) nextReport() (report, error) {
	if !l.fleet.Joined() {
		return report{}, cluster.ErrDown
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	l.round++
	next := report{Round: l.round, After: l.taken, Counts: map[string]int{}}
	if l.taken == 0 {
		for field := range l.held {
			l.changed[field] = struct{}{}
		}
	}
	tell := func(field string) {
		if _, changed := l.changed[field]; changed {
			next.Counts[field] = l.held[field]
			delete(l.changed, field)
		}
	}

	// The counts that verdicts depend on never wait for a later round.
	for kind := range kinds {
		tell(totalOf(kind))
	}
	n := min(len(l.asks), perRound)
	for _, a := range l.asks[:n] {
		tell(a.Fields[1])
		if a.settled {
			a.over <- nil
		} else {
			next.Asks = append(next.Asks, a)
		}
	}
	for field := range l.changed {
		if len(next.Counts) >= perRound {
			break
		}
		tell(field)
	}
	l.asks = l.asks[n:]
	if len(l.asks)+len(l.changed) > 0 {
		l.nudge()
	}
	return next, nil
}

// desert gives up on the asks of a round that has failed, and on those behind it.
func (l *Redis) desert(asked []*ask, cause error) {
	for _, a := range append(asked, l.asks...) {
		a.over <- cause
	}
	l.asks, l.taken = nil, 0
	clear(l.changed)
}
