package main

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"
	"sync"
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
}

func (s shape) String() string {
	name := fmt.Sprintf("%d-sockets-%d-filters-%d-logs", s.sockets, s.filters, s.logs)
	if s.over != nil {
		name += "-" + s.over.name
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

func (c cost) growth() float64 { return c.loaded - c.idle }

// entry is a contender on a shape.
type entry struct {
	contender
	shape
}

func (b *bench) burst() ([]row, error) {
	s := shape{sockets: 1000, subscriptions: 1000, filters: 1, blocks: 8, logs: 50}
	over := func(t *transport) entry {
		e := entry{b.relay(), s}
		e.over = t
		return e
	}
	costs, err := b.byTurns(over(nil), over(sse), over(graphQL), entry{b.peer(), s})
	if err != nil {
		return nil, err
	}
	rpc := costs[0].notification
	return []row{
		against("CPU a notification", fineMicros, rpc, costs[3].notification, 25),
		growth("CPU a notification, JSON-RPC → SSE", fineMicros, rpc, costs[1].notification, 2),
		growth("CPU a notification, JSON-RPC → GraphQL", fineMicros, rpc, costs[2].notification, 2),
	}, nil
}

func (b *bench) trickle() ([]row, error) {
	s := shape{sockets: 5000, subscriptions: 5000, filters: 1, blocks: 20, logs: 1}
	return b.compare(entry{b.relay(), s}, entry{b.peer(), s}, func(relay, peer cost) []row {
		n := float64(s.sockets)
		return []row{
			against("CPU a notification", micros, relay.notification, peer.notification, 3),
			against("memory a socket", kibibytes, relay.growth()/n, peer.growth()/n, 2.5),
			against("memory a socket, before the first block", kibibytes, (relay.connected-relay.idle)/n, (peer.connected-peer.idle)/n, 2.5),
		}
	})
}

func (b *bench) distinct() ([]row, error) {
	s := shape{sockets: 200, subscriptions: 20_000, filters: 20_000, blocks: 12, logs: 1000}
	return b.compare(entry{b.relay(), s}, entry{b.peer(), s}, func(relay, peer cost) []row {
		return []row{against("CPU a notification", micros, relay.notification, peer.notification, 10)}
	})
}

// scale compares the relay with itself, at ten times the filters and ten times the sockets.
func (b *bench) scale() ([]row, error) {
	filters := func(n int) entry {
		return entry{b.relay(), shape{sockets: 200, subscriptions: n, filters: n, blocks: 12, logs: 1000, churns: true}}
	}
	sockets := func(n int) entry {
		return entry{b.relay(), shape{sockets: n, subscriptions: n, filters: 1, blocks: 10, logs: 1, churns: true}}
	}
	rows := func(what string) func(few, many cost) []row {
		return func(few, many cost) []row {
			return []row{
				growth("CPU a notification, "+what, micros, few.notification, many.notification, 2),
				growth("CPU to subscribe and unsubscribe, "+what, micros, few.churn, many.churn, 2),
			}
		}
	}
	byFilters, err := b.compare(filters(2000), filters(20_000), rows("2,000 → 20,000 filters"))
	if err != nil {
		return nil, err
	}
	bySockets, err := b.compare(sockets(1000), sockets(10_000), rows("1,000 → 10,000 sockets"))
	return append(byFilters, bySockets...), err
}

// capacity fills the relay to its standard limits. No two filters are the same,
// which is the dearest way. A run with one filter a socket prices the rest.
// Each runs once, for long enough that garbage fills the heap to its goal.
func (b *bench) capacity() ([]row, error) {
	sparse := shape{sockets: 10_000, subscriptions: 10_000, filters: 10_000, blocks: 25, logs: 1000}
	full := shape{sockets: 10_000, subscriptions: 100_000, filters: 100_000, blocks: 80, logs: 1000}
	few, err := b.measure(entry{b.relay(), sparse})
	if err != nil {
		return nil, err
	}
	many, err := b.measure(entry{b.relay(), full})
	subscription := (many.growth() - few.growth()) / float64(full.subscriptions-sparse.subscriptions)
	return []row{
		atMost("memory, 10,000 sockets with 100,000 filters", mebibytes, many.loaded/1024, 400),
		noted("memory with no socket", mebibytes, many.idle/1024),
		noted("memory a socket, without its subscriptions", kibibytes, few.growth()/float64(sparse.sockets)-subscription),
		noted("memory a subscription with a filter of its own", kibibytes, subscription),
	}, err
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
			log.Printf("  %s, %s: %.2f µs, %.0f MiB", e.name, e.shape, c.notification, c.loaded/1024)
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
	settings := []string{"WS_POLLING_INTERVAL=50ms", "MIRROR_NODE_RATE_LIMIT=0"}
	if e.over != nil {
		settings = append(settings, e.over.setting)
	}
	err = b.try(e.contender, settings, func(t *trial) (err error) {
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
