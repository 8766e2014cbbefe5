package main

import (
	"math/rand/v2"
	"slices"
	"time"

	"subrelay/internal/source/simnet"
)

// These loads are paced by the clock, and run once, with the relay's default
// poll interval and request budget.
const (
	pollInterval = 500 * time.Millisecond
	allowance    = 200 * time.Millisecond // for the relay's own work
	blockTime    = 2 * time.Second        // Hedera's
	answerTime   = 100 * time.Millisecond // of a slow mirror node
)

const noBudget = "MIRROR_NODE_RATE_LIMIT=0"

// latency times blocks that appear at random moments between two polls.
func (b *bench) latency() (rows []row, err error) {
	const sockets, blocks = 5000, 100
	err = b.try(b.relay(), nil, func(t *trial) error {
		if err := t.connect(sockets, true, func(int) []filter { return []filter{0} }); err != nil {
			return err
		}
		delays, err := t.pace(blocks, []filter{0}, func() time.Duration { return rand.N(pollInterval * 2 / 3) })
		if err == nil {
			rows = []row{
				atMost("block to the last of 5,000 sockets, p99", millis, percentile(delays, 99), inMillis(pollInterval+allowance)),
				noted("block to the last of 5,000 sockets, median", millis, percentile(delays, 50)),
			}
		}
		return err
	})
	return rows, err
}

// keepUp sends 800 logs a second through the shared tail, on the default budget.
func (b *bench) keepUp() ([]row, error) { return b.follow("800", 1600) }

// tail sends 5,000, with no budget.
func (b *bench) tail() ([]row, error) { return b.follow("5,000", 10_000, noBudget) }

// follow mines blocks of so many logs. A relay that keeps up is done with each block
// by the time that it could have seen the next.
func (b *bench) follow(rate string, logs int, settings ...string) (rows []row, err error) {
	const sockets, blocks = 100, 8
	err = b.try(b.relay(), settings, func(t *trial) error {
		t.ledger.node.Inject(simnet.Fault{Latency: answerTime})
		if err := t.connect(sockets, true, func(i int) []filter { return []filter{filter(i)} }); err != nil {
			return err
		}
		delays, err := t.pace(blocks, cycle(0, logs, sockets), func() time.Duration { return blockTime })
		if err == nil {
			rows = []row{atMost(rate+" logs a second: block to its last log, worst", millis, slices.Max(delays), inMillis(blockTime+pollInterval))}
		}
		return err
	})
	return rows, err
}

// overload sends 5,000 logs a second, which is more than the default budget can read. A
// subscriber to everything keeps the tail running, and falls behind. The narrow
// filters, whose logs come last in each block, must not.
func (b *bench) overload() (rows []row, err error) {
	const narrow, blocks, logs, noticing = 10, 6, 10_000, 2
	err = b.try(b.relay(), nil, func(t *trial) error {
		t.ledger.node.Inject(simnet.Fault{Latency: answerTime})
		if err := t.connect(1, false, func(int) []filter { return []filter{everything} }); err != nil {
			return err
		}
		if err := t.connect(narrow, true, func(i int) []filter { return []filter{filter(i)} }); err != nil {
			return err
		}
		block := append(slices.Repeat([]filter{narrow}, logs-narrow), cycle(0, narrow, narrow)...)
		delays, err := t.pace(blocks, block, func() time.Duration { return blockTime })
		if err == nil {
			onTime := pollInterval + 2*answerTime + allowance // the head, and then the logs
			rows = []row{
				atMost("5,000 logs a second: block to 10 narrow filters, worst", millis, slices.Max(delays[noticing:]), inMillis(onTime)),
				noted("the same in the first two blocks, while auto notices", millis, slices.Max(delays[:noticing])),
			}
		}
		return err
	})
	return rows, err
}

// pace mines blocks without waiting for the server, and returns how many
// milliseconds each took to reach all of its audience.
func (t *trial) pace(blocks int, block []filter, gap func() time.Duration) ([]float64, error) {
	deliveries := make([]*delivery, blocks)
	next := time.Now()
	for i := range deliveries {
		if err := t.pause(time.Until(next)); err != nil {
			return nil, err
		}
		deliveries[i], next = t.ledger.mine(block), next.Add(gap())
	}
	if err := t.await(deliveries...); err != nil {
		return nil, err
	}
	delays := make([]float64, blocks)
	for i, d := range deliveries {
		delays[i] = d.millis()
	}
	return delays, nil
}
