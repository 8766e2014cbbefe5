package main

import (
	"context"
	"errors"
	"math/rand/v2"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"subrelay/internal/source/simnet"
)

const (
	soakSockets  = 1000 // that stay throughout
	soakVisitors = 100  // sockets at a time that come and go
	soakFilters  = 100  // that get logs
	soakSamples  = 100

	// flat is how much a figure may grow from the second fifth of the soak to
	// the last. The first fifth is for warming up.
	flat = 1.1
)

// vitals is one sample of the relay.
type vitals struct{ resident, heap, goroutines, files float64 }

// soak runs the relay among sockets that come and go, on a mirror node that keeps failing.
func (b *bench) soak() (rows []row, err error) {
	err = b.try(b.relay(), []string{"MIRROR_NODE_TIMEOUT=2s", "MIRROR_NODE_SETTLE_WINDOW=20s"}, func(t *trial) error {
		if err := t.connect(soakSockets, false, func(i int) []filter { return cycle(i, 5, soakFilters) }); err != nil {
			return err
		}
		ctx, stop := context.WithCancel(t.ctx)
		var running errgroup.Group
		repeat := func(step func() error) {
			running.Go(func() error {
				for ctx.Err() == nil {
					if err := step(); err != nil {
						t.fail(err)
					}
				}
				return context.Cause(t.ctx)
			})
		}
		var visits, faults atomic.Int64
		repeat(func() error {
			t.ledger.mine(cycle(rand.N(soakFilters), soakFilters/2, soakFilters))
			t.ledger.node.Prune(500)
			return t.pause(pollInterval)
		})
		repeat(func() error { return t.disturb(int(faults.Add(1))) })
		for range soakVisitors {
			repeat(func() error { return t.visit(int(visits.Add(1))) })
		}
		samples, err := t.watch(b.soakFor)
		stop()
		if err := errors.Join(running.Wait(), err); err != nil {
			return err
		}

		early, late := samples[soakSamples/5:2*soakSamples/5], samples[4*soakSamples/5:]
		trend := func(figure string, u unit, field func(vitals) float64) row {
			return growth(figure, u, median(early, field), median(late, field), flat)
		}
		rows = []row{
			trend("resident memory", mebibytes, func(v vitals) float64 { return v.resident / 1024 }),
			trend("heap at which the collector runs", mebibytes, func(v vitals) float64 { return v.heap / (1 << 20) }),
			trend("goroutines", number, func(v vitals) float64 { return v.goroutines }),
			trend("open files", number, func(v vitals) float64 { return v.files }),
			noted("sockets that came and went", number, float64(visits.Load())),
			noted("faults", number, float64(faults.Load())),
		}
		return nil
	})
	return rows, err
}

// visit is the nth short-lived socket. It has a filter that nobody has had
// before, and every other one leaves without unsubscribing.
func (t *trial) visit(n int) error {
	k, err := t.dial(false)
	if err != nil {
		return err
	}
	defer k.close()
	ids, err := k.subscribe(append(cycle(n, 3, soakFilters), filter(soakFilters+n)))
	if err != nil {
		return err
	}
	if err := t.pause(rand.N(blockTime)); err != nil || n%2 == 0 {
		return err
	}
	return k.unsubscribe(ids)
}

// disturb makes the mirror node fail in its nth way for a while, and then lets it recover.
func (t *trial) disturb(n int) error {
	node := t.ledger.node
	faults := []simnet.Fault{
		{Status: http.StatusInternalServerError},
		{Status: http.StatusTooManyRequests, RetryAfter: "1"},
		{Latency: answerTime, Jitter: time.Second},
		{Body: "<html>"},
		{Cut: true},
		{Truncate: true},
		{Hang: true},
	}
	mend := node.Release
	if n %= len(faults) + 1; n < len(faults) {
		mend = node.Inject(faults[n])
	} else {
		node.Hold()
	}
	err := t.pause(blockTime)
	mend()
	return errors.Join(err, t.pause(3*blockTime))
}

// watch samples the relay evenly over a stretch.
func (t *trial) watch(stretch time.Duration) ([]vitals, error) {
	samples := make([]vitals, soakSamples)
	for i := range samples {
		if err := t.pause(stretch / soakSamples); err != nil {
			return nil, err
		}
		text, err := t.server.get("/metrics")
		if err != nil {
			return nil, err
		}
		v := &samples[i]
		for name, field := range map[string]*float64{"go_memstats_next_gc_bytes": &v.heap, "go_goroutines": &v.goroutines, "process_open_fds": &v.files} {
			if *field, err = figureIn(text, `(?m)^`+name+` (\S+)`); err != nil {
				return nil, err
			}
		}
		if v.resident, err = t.server.resident(); err != nil {
			return nil, err
		}
	}
	return samples, nil
}
