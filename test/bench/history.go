package main

import (
	"slices"
	"strings"
	"time"

	"subrelay/internal/source/simnet"
)

// The tokens of the neighbours' chain.
const (
	watched  filter = iota // by the well-behaved subscriber: one log in each new block
	busy                   // busyLogs in each new block
	silent                 // no logs at all
	archived               // old logs for the greedy
	replayed               // old logs for the well-behaved replay, which so shares no page
)

const (
	pageSize = 100 // of the mirror node

	// busyLogs fit in a page a tick, so live feeds leave every run the same budget.
	busyLogs = 9

	archiveBlocks = 90                // from block 1, with a page of logs each
	fatBlock      = archiveBlocks + 1 // 2 MiB in full, and 1 MiB of receipts

	// replayBlocks follow it, with a page each: more than the budget allows in replayFor.
	replayBlocks = 220
)

// newHistory returns a chain whose past is too old for the relay to keep in memory.
func newHistory() *ledger {
	at := time.Now().Add(-time.Hour)
	l := newLedgerAt(at)
	next := func() time.Time {
		at = at.Add(blockTime)
		return at
	}
	for _, f := range []filter{watched, busy, silent} {
		l.node.AddContract(f.token())
	}
	for range archiveBlocks {
		l.mineAt(next(), slices.Repeat([]filter{archived}, pageSize))
	}
	large := "0x" + strings.Repeat("ab", 5<<10)
	call := simnet.Tx{Input: large, Logs: []simnet.Log{{Address: simnet.Address(0), Data: large[:4098]}}}
	l.node.MineAt(next(), slices.Repeat([]simnet.Tx{call}, 2*pageSize)...)
	for range replayBlocks {
		l.mineAt(next(), slices.Repeat([]filter{replayed}, pageSize))
	}
	l.node.Mine()
	return l
}
