package main

import (
	"context"
	"crypto/tls"
	"fmt"
	"net/http/httptest"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
)

const (
	// patience is how long anything may take before the run fails.
	patience = 30 * time.Second

	// quiet is longer than the pause after a subscribe's reply, and than a few fast ticks.
	quiet = 200 * time.Millisecond

	dialers = 16
)

// trial is one run: a fresh chain, a fresh server, and its clients.
type trial struct {
	ctx    context.Context // ends with the first broken promise
	fail   context.CancelCauseFunc
	ledger *ledger
	server *server
	trust  *tls.Config         // nil without TLS
	spell  func(filter) string // as the params of eth_subscribe

	mu      sync.Mutex
	clients []client
}

// client is one that stays to the end of a trial.
type client interface {
	complete() error
	close()
}

// try runs script against c, and then checks that every open subscription has
// had all of its logs, and no more.
func (b *bench) try(c contender, settings []string, script func(*trial) error) error {
	return b.tryOn(newLedger(), c, settings, script)
}

// tryOn is try on a chain that may have a past.
func (b *bench) tryOn(l *ledger, c contender, settings []string, script func(*trial) error) (err error) {
	t := &trial{ledger: l, spell: filter.params}
	t.ctx, t.fail = context.WithCancelCause(context.Background())
	defer t.fail(nil)
	mirror := httptest.NewServer(t.ledger.node)
	defer mirror.Close()
	t.server, err = c.start(append(settings, "MIRROR_NODE_URL="+mirror.URL, fmt.Sprint("PPROF_ENABLED=", b.profiles != ""))...)
	if err != nil {
		return err
	}
	defer t.close()
	time.Sleep(quiet) // for its first poll

	if err = script(t); err == nil {
		err = t.finish()
	}
	if err != nil {
		return fmt.Errorf("%s: %w", c.name, err)
	}
	return nil
}

func (t *trial) close() {
	for _, k := range t.clients {
		k.close()
	}
	t.server.stop()
}

func (t *trial) finish() (err error) {
	for _, k := range t.clients {
		if !eventually(func() bool { err = k.complete(); return err == nil || t.ctx.Err() != nil }) {
			return err
		}
	}
	return t.pause(quiet) // for a repeat of the last log to show
}

// connect opens sockets that stay to the end, the ith with the filters that
// filtersOf gives. If they are awaited, a block is not delivered until they have it.
func (t *trial) connect(count int, awaited bool, filtersOf func(i int) []filter) error {
	err := t.dialAll(count, func(i int) error {
		k, err := t.dial(awaited)
		if err == nil {
			t.keep(k)
			_, err = k.subscribe(filtersOf(i))
		}
		return err
	})
	if err != nil {
		return err
	}
	return t.pause(quiet)
}

// dialAll calls dial count times, a few at once. An error fails the trial.
func (t *trial) dialAll(count int, dial func(i int) error) error {
	var dialing errgroup.Group
	dialing.SetLimit(dialers)
	for i := range count {
		dialing.Go(func() error {
			err := dial(i)
			if err != nil {
				t.fail(err)
			}
			return err
		})
	}
	return dialing.Wait()
}

func (t *trial) keep(c client) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.clients = append(t.clients, c)
}

// await waits for blocks to reach all of their audience.
func (t *trial) await(deliveries ...*delivery) error {
	for _, d := range deliveries {
		select {
		case <-d.done:
		case <-t.ctx.Done():
			return context.Cause(t.ctx)
		case <-time.After(patience):
			return fmt.Errorf("%d of a block's %d notifications were lost", d.left.Load(), d.due)
		}
	}
	return nil
}

// pause waits, and returns the failure of the trial if there has been one.
func (t *trial) pause(d time.Duration) error {
	select {
	case <-time.After(d):
	case <-t.ctx.Done():
	}
	return context.Cause(t.ctx)
}

func eventually(done func() bool) bool {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}
