package chain

import (
	"context"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/event"
	"subrelay/internal/source/mirror"
)

// logPagesPerRead is about how many pages of logs are read for one run of blocks.
const logPagesPerRead = 5

// blockLogs is a block and the logs that the mirror node shows of it.
type blockLogs struct {
	block mirror.Block
	logs  []*Event
	visibility

	logState readiness

	// bloom is that of all the block's logs. While some may be missing it is
	// zero, which tells a client nothing. A part would tell it something false.
	bloom eth.Bloom
}

// newBlockLogs judges whether a block's logs are all there.
func newBlockLogs(block mirror.Block, events []*Event, shown horizon, immature bool) blockLogs {
	b := blockLogs{block: block, logs: events, visibility: shown.of(block)}
	logs := logsOf(events)
	switch {
	case b.settled:
	case !accountsFor(logs, block.LogsBloom.Bloom()):
		b.logState = b.lacking(len(logs))
	case b.lagging || immature:
		b.logState = unfinished
	case len(logs) > 0 && int(logs[len(logs)-1].LogIndex) >= len(logs):
		b.logState = holed
	}
	if b.logState == whole {
		b.bloom = eth.BloomOf(logs)
	}
	return b
}

func logsOf(events []*Event) []*eth.Log {
	logs := make([]*eth.Log, len(events))
	for i, e := range events {
		logs[i] = e.Value.(*eth.Log)
	}
	return logs
}

// accountsFor reports whether logs explain every bit of one of the mirror node's blooms.
// Hashing is dear, so it skips what a log has in common with the one before, and tries
// the long-zero addresses last.
func accountsFor(logs []*eth.Log, announced eth.Bloom) bool {
	for i := 0; i < len(logs) && announced != (eth.Bloom{}); i++ {
		log, before := logs[i], logs[max(0, i-1)]
		if i == 0 || log.Address != before.Address {
			announced.Remove(log.Address[:])
		}
		for j := range log.Topics {
			if i == 0 || j >= len(before.Topics) || log.Topics[j] != before.Topics[j] {
				announced.Remove(log.Topics[j][:])
			}
		}
	}
	for i := 0; i < len(logs) && announced != (eth.Bloom{}); i++ {
		announced.Remove(logs[i].LongZero[:])
	}
	return announced == eth.Bloom{}
}

// explainedBy returns the bits that logs may have set in one of the mirror node's
// blooms, which can hold either address of a contract.
func explainedBy(logs []*eth.Log) eth.Bloom {
	bloom := eth.BloomOf(logs)
	for _, log := range logs {
		bloom.Add(log.LongZero[:])
	}
	return bloom
}

// has reports whether the block has a log at a position.
func (b *blockLogs) has(p Position) bool {
	n := event.UpTo(b.logs, p)
	return n > 0 && b.logs[n-1].Position == p
}

func (b *blockLogs) size() int {
	size := 1000
	for _, e := range b.logs {
		size += e.Size()
	}
	return size
}

// loadLogsOf returns the logs of some blocks, which are in order: of all of them, or
// of as many as fill a few pages. The horizon must have been taken before.
func (c *Chain) loadLogsOf(ctx context.Context, blocks []mirror.Block, shown horizon) ([]blockLogs, error) {
	span := spanOf(blocks)
	var events []*Event
	if span.Through > shown.settled && !shown.afresh { // the tail may well have read them
		events, span.After = c.recentLogs(span.After, event.End(span.Through))
	}
	rows, blocks, err := readBlocks(blocks, span.After, logPagesPerRead, &shown, func(span mirror.Span) (mirror.Page[mirror.Log], error) {
		return c.mirror.LogsOnce(ctx, mirror.LogQuery{}, span)
	})
	if err != nil {
		return nil, err
	}
	all := make([]blockLogs, len(blocks))
	for i, block := range blocks {
		n := event.UpTo(events, block.End())
		own, immature := slices.Clone(events[:n]), false
		events = events[n:]
		for _, row := range takeThrough(&rows, block.End()) {
			own = append(own, newLogEvent(row, block.Number, block.Hash))
			immature = immature || logReadiness(row, shown.settled) != whole
		}
		all[i] = newBlockLogs(block, own, shown, immature)
	}
	return all, nil
}
