package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"subrelay/internal/source/simnet"
)

// These loads read a settled past, with the mirror node answerTime away.

// newPast returns a chain of so many blocks, which ended an hour ago but for its head.
func newPast(blocks int, logsOf func(block int) []filter) *ledger {
	at := time.Now().Add(-time.Hour - time.Duration(blocks)*blockTime)
	l := newLedgerAt(at)
	for i := range blocks {
		at = at.Add(blockTime)
		l.mineAt(at, logsOf(i))
	}
	l.node.Mine()
	l.node.Inject(simnet.Fault{Latency: answerTime})
	return l
}

// replay times two dense filters, and counts the requests of a sparse one.
func (b *bench) replay() (rows []row, err error) {
	const blocks, dense, sparse, sparseEvery = 2000, filter(0), filter(1), 4
	l := newPast(blocks, func(block int) []filter {
		logs := slices.Repeat([]filter{dense}, 5+block*7%41)
		if block%sparseEvery == 0 {
			logs = append(logs, sparse)
		}
		return logs
	})
	err = b.tryOn(l, b.relay(), []string{noBudget}, func(t *trial) error {
		t.spell = func(f filter) string {
			return strings.Replace(strings.Replace(f.params(), "{", `{"fromBlock":"0x1",`, 1), ",}", "}", 1)
		}
		for _, f := range []filter{everything, dense, sparse} {
			asked, started := l.node.Count(simnet.RouteAnyLogs), time.Now()
			if err := t.replayAll(f); err != nil {
				return err
			}
			logs, took := float64(l.count(f)), time.Since(started)
			requests := float64(l.node.Count(simnet.RouteAnyLogs) - asked)
			if f == sparse {
				// A page leaves its last row to the next. Each tick meanwhile polls for live logs.
				rows = append(rows, atMost("requests for 500 logs in 2,000 blocks", number, requests, logs/(pageSize-1)+2+float64(took/pollInterval)))
				continue
			}
			name := map[filter]string{everything: "every log", dense: "one contract's logs"}[f]
			rows = append(rows, atLeast(name+", a second", number, logs/took.Seconds(), 8000), noted(name+", a request", number, logs/requests))
		}
		return nil
	})
	return rows, err
}

// replayAll subscribes, and leaves once it has had all of a filter's logs from the first.
func (t *trial) replayAll(f filter) error {
	k, err := t.dial(false)
	if err != nil {
		return err
	}
	defer k.close()
	k.fromFirst = true
	if _, err := k.subscribe([]filter{f}); err != nil {
		return err
	}
	for deadline := time.Now().Add(3 * patience); k.complete() != nil; {
		if err := t.pause(10 * time.Millisecond); err != nil {
			return err
		}
		if time.Now().After(deadline) {
			return k.complete()
		}
	}
	return nil
}

// indexer reads each block and then its receipts, one call at a time, on the default budget.
func (b *bench) indexer() (rows []row, err error) {
	const blocks, transactions, runFor = 12_000, 5, time.Minute
	at := time.Now().Add(-time.Hour - blocks*blockTime)
	l := newLedgerAt(at)
	transfer := simnet.Tx{Logs: []simnet.Log{simnet.Transfer(simnet.Address(2), simnet.Address(0), simnet.Address(1), 1)}}
	for range blocks {
		at = at.Add(blockTime)
		l.node.MineAt(at, slices.Repeat([]simnet.Tx{transfer}, transactions)...)
	}
	l.node.Mine()
	l.node.Inject(simnet.Fault{Latency: answerTime})

	err = b.tryOn(l, b.relay(), nil, func(t *trial) error {
		k, err := t.dial(false)
		if err != nil {
			return err
		}
		defer k.close()
		asked, started, read := l.node.Count(simnet.AllRoutes), time.Now(), 0
		for ; read < blocks && time.Since(started) < runFor; read++ {
			if err := k.index(read+1, transactions); err != nil {
				return err
			}
		}
		rows = []row{
			atLeast("blocks with their receipts, a second", number, float64(read)/time.Since(started).Seconds(), 300),
			noted("requests for 100 blocks", number, float64(100*(l.node.Count(simnet.AllRoutes)-asked))/float64(read)),
		}
		return nil
	})
	return rows, err
}

// index reads a block and its receipts, and checks that it has so many transactions.
func (k *socket) index(number, transactions int) error {
	var block, receipts json.RawMessage
	name := fmt.Sprintf(`"%#x"`, number)
	err := k.calls("eth_getBlockByNumber", 1, func(int) string { return "[" + name + ",true]" }, func(_ int, result json.RawMessage) { block = result })
	if err == nil {
		err = k.calls("eth_getBlockReceipts", 1, func(int) string { return "[" + name + "]" }, func(_ int, result json.RawMessage) { receipts = result })
	}
	own := `"blockNumber":` + name // in each transaction, receipt and log
	if err == nil && (strings.Count(string(block), own) != transactions || strings.Count(string(receipts), own) != 2*transactions) {
		return fmt.Errorf("block %d is not whole: %.300s and %.300s", number, block, receipts)
	}
	return err
}
