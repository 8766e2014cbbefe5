package main

import (
	"fmt"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"subrelay/internal/source/simnet"
)

// logsPerTransaction is how a block's logs are spread over its transactions.
const logsPerTransaction = 5

// filter selects the transfers of one token. Filters differ in their address,
// which is the first thing that go-ethereum compares, and so its best case.
type filter uint32

// everything is the filter that selects every log.
const everything = ^filter(0)

func (f filter) token() string { return simnet.Address(2 + int(f)) }

func (f filter) params() string {
	if f == everything {
		return `["logs",{}]`
	}
	return fmt.Sprintf(`["logs",{"address":%q,"topics":[%q]}]`, f.token(), simnet.TransferTopic)
}

// cycle returns count filters from a ring of size filters, starting at first.
func cycle(first, count, size int) []filter {
	filters := make([]filter, count)
	for i := range filters {
		filters[i] = filter((first + i) % size)
	}
	return filters
}

// ledger mines stamped logs, and times their arrival.
type ledger struct {
	node *simnet.Node

	mu       sync.RWMutex
	mined    map[filter]uint32 // logs so far
	audience map[filter]int    // the subscriptions that a delivery waits for
	blocks   []*delivery
}

// delivery is a block on its way to its audience.
type delivery struct {
	due   int
	shown time.Time
	left  atomic.Int64
	done  chan struct{}
	ended time.Time // set before done is closed
}

// millis returns the time from the block's showing to its last arrival.
func (d *delivery) millis() float64 { return inMillis(d.ended.Sub(d.shown)) }

func inMillis(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }

func newLedger() *ledger { return newLedgerAt(time.Now()) }

// newLedgerAt returns a ledger whose chain began in the past.
func newLedgerAt(start time.Time) *ledger {
	return &ledger{node: simnet.NewAt(start), mined: map[filter]uint32{}, audience: map[filter]int{}}
}

// mine adds a block with one log for each of filters.
func (l *ledger) mine(filters []filter) *delivery { return l.mineAt(time.Now(), filters) }

func (l *ledger) mineAt(at time.Time, filters []filter) *delivery {
	d := &delivery{done: make(chan struct{})}
	logs := make([]simnet.Log, len(filters))
	l.mu.Lock()
	for i, f := range filters {
		logs[i] = simnet.Transfer(f.token(), simnet.Address(0), f.token(), 0)
		logs[i].Data = stamp{uint32(len(l.blocks)), f, l.mined[f], l.mined[everything]}.String()
		l.mined[f]++
		l.mined[everything]++
		d.due += l.audience[f]
	}
	d.left.Store(int64(d.due))
	l.blocks = append(l.blocks, d)
	l.mu.Unlock()

	var txs []simnet.Tx
	for chunk := range slices.Chunk(logs, logsPerTransaction) {
		txs = append(txs, simnet.Tx{Logs: chunk})
	}
	d.shown = time.Now() // a little early, which counts against the server
	l.node.MineAt(at, txs...)
	return d
}

// count returns how many logs f has had.
func (l *ledger) count(f filter) uint32 {
	l.mu.RLock()
	defer l.mu.RUnlock()
	return l.mined[f]
}

// expect adds a subscription to the audience.
func (l *ledger) expect(f filter) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.audience[f]++
}

// arrived notes that a log has reached one of its audience.
func (l *ledger) arrived(s stamp) {
	l.mu.RLock()
	d := l.blocks[s.block]
	l.mu.RUnlock()
	if d.left.Add(-1) == 0 {
		d.ended = time.Now()
		close(d.done)
	}
}
