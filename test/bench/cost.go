package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"sync"

	"subrelay/test/harness"
)

const (
	warmUpBlocks = 2

	// A churn is this many rounds of so many subscribes, and their unsubscribes.
	churnRounds, churnWidth = 50, 50
)

// shape is a load whose cost is measured. Each block is mined when the one
// before has reached everybody, so no server is overrun, or can merge two.
type shape struct {
	sockets, subscriptions int
	filters                int // how many different ones the subscriptions have
	blocks, logs           int // logs in a block, for each filter in turn
	churns                 bool
	over                   *transport // nil for JSON-RPC
	secure                 bool
	spelling               *spelling // nil is by address
}

func (s shape) String() string {
	name := fmt.Sprintf("%d-sockets-%d-filters-%d-logs", s.sockets, s.filters, s.logs)
	if s.over != nil {
		name += "-" + s.over.name
	}
	if s.spelling != nil {
		name += "-" + s.spelling.name
	}
	if s.secure {
		name += "-tls"
	}
	return name
}

// cost is what a server spent on a shape.
type cost struct {
	notification float64 // µs of processor time
	churn        float64 // likewise, for a subscribe and its unsubscribe

	// KiB resident before the first socket, before the first block, and after the last.
	idle, connected, loaded float64
}

func (c cost) connecting() float64 { return c.connected - c.idle }
func (c cost) growth() float64     { return c.loaded - c.idle }

// entry is a contender on a shape.
type entry struct {
	contender
	shape
}

// compare makes rows of the costs of two entries.
func (b *bench) compare(first, second entry, rows func(first, second cost) []row) ([]row, error) {
	costs, err := b.byTurns(first, second)
	if err != nil {
		return nil, err
	}
	return rows(costs[0], costs[1]), nil
}

// byTurns measures entries by turns, so that a change in the machine's speed
// touches all, and returns their medians.
func (b *bench) byTurns(entries ...entry) (medians []cost, err error) {
	runs := make([][]cost, len(entries))
	for range b.runs {
		for i, e := range entries {
			c, err := b.measure(e)
			if err != nil {
				return nil, err
			}
			log.Printf("  %s, %s: %.2f µs, %.0f → %.0f → %.0f MiB", e.name, e.shape, c.notification, c.idle/1024, c.connected/1024, c.loaded/1024)
			runs[i] = append(runs[i], c)
		}
	}
	for _, costs := range runs {
		medians = append(medians, medianCost(costs))
	}
	return medians, nil
}

func medianCost(runs []cost) cost {
	return cost{
		notification: median(runs, func(c cost) float64 { return c.notification }),
		churn:        median(runs, func(c cost) float64 { return c.churn }),
		idle:         median(runs, func(c cost) float64 { return c.idle }),
		connected:    median(runs, func(c cost) float64 { return c.connected }),
		loaded:       median(runs, func(c cost) float64 { return c.loaded }),
	}
}

func (b *bench) measure(e entry) (c cost, err error) {
	settings := []string{"WS_POLLING_INTERVAL=50ms", noBudget}
	if e.over != nil {
		settings = append(settings, e.over.setting)
	}
	var trust *tls.Config
	if e.secure {
		dir, err := os.MkdirTemp("", "subrelay-bench")
		if err != nil {
			return c, err
		}
		defer os.RemoveAll(dir)
		var files []string
		if files, trust, err = harness.WriteLoopbackCertificate(dir); err != nil {
			return c, err
		}
		settings = append(settings, files...)
	}
	err = b.try(e.contender, settings, func(t *trial) (err error) {
		t.trust = trust
		if e.spelling != nil {
			t.spell = e.spelling.params
		}
		if c.idle, err = t.server.resident(); err != nil {
			return err
		}
		if err := t.populate(e.shape); err != nil {
			return err
		}
		if c.connected, err = t.server.resident(); err != nil {
			return err
		}
		if err := t.deliver(e.shape, warmUpBlocks); err != nil {
			return err
		}
		if c.notification, err = t.server.cpuDuring(func() error { return t.deliver(e.shape, e.blocks) }); err != nil {
			return err
		}
		c.notification /= float64(e.blocks * e.logs * e.subscriptions / e.filters)
		if c.loaded, err = t.server.resident(); err != nil {
			return err
		}
		if e.churns {
			c.churn, err = t.churn(e.shape)
		}
		if err == nil && b.profiles != "" && e.name == b.relay().name {
			err = t.profile(e.shape, filepath.Join(b.profiles, e.String()))
		}
		return err
	})
	return c, err
}

// populate connects the clients of a shape.
func (t *trial) populate(s shape) error {
	if s.over != nil {
		return t.listen(s.over, s.sockets, func(i int) filter { return s.filtersOf(i, 1)[0] })
	}
	return t.connect(s.sockets, true, func(i int) []filter { return s.filtersOf(i, s.subscriptions/s.sockets) })
}

// filtersOf deals the filters out to the sockets like cards, so that logs which
// follow each other go to different sockets.
func (s shape) filtersOf(socket, count int) []filter {
	filters := make([]filter, count)
	for i := range filters {
		filters[i] = filter((socket + i*s.sockets) % s.filters)
	}
	return filters
}

// deliver mines blocks, each once the last has arrived.
func (t *trial) deliver(s shape, blocks int) error {
	for range blocks {
		if err := t.await(t.ledger.mine(cycle(int(t.ledger.count(everything)), s.logs, s.filters))); err != nil {
			return err
		}
	}
	return nil
}

// churn returns the cost of a subscribe and its unsubscribe. Every other one
// joins a filter that is in use, and the rest are new.
func (t *trial) churn(s shape) (float64, error) {
	k, err := t.dial(false)
	if err != nil {
		return 0, err
	}
	defer k.close()
	filters := append(cycle(0, churnWidth/2, s.filters), cycle(s.filters, churnWidth/2, s.filters+churnWidth)...)
	spent, err := t.server.cpuDuring(func() error {
		for range churnRounds {
			ids, err := k.subscribe(filters)
			if err := errors.Join(err, k.unsubscribe(ids)); err != nil {
				return err
			}
		}
		return nil
	})
	return spent / (churnRounds * churnWidth), err
}

// profile keeps the load up while the relay profiles itself.
func (t *trial) profile(s shape, prefix string) error {
	if err := os.MkdirAll(filepath.Dir(prefix), 0o755); err != nil {
		return err
	}
	var saving sync.WaitGroup
	defer saving.Wait()
	saved := make(chan error, 1)
	saving.Go(func() {
		saved <- errors.Join(t.server.saveProfile("profile?seconds=5", prefix+".cpu"), t.server.saveProfile("heap?gc=1", prefix+".heap"))
	})
	for len(saved) == 0 {
		if err := t.deliver(s, 1); err != nil {
			return err
		}
	}
	return <-saved
}
