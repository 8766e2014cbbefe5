package chain

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/memory"
	"subrelay/internal/source/mirror"
)

// rememberLogs lets the clients that heard of one block share one query.
const rememberLogs = time.Second

// logsInRange returns the logs that f selects in those of the blocks that exist.
func (c *Chain) logsInRange(ctx context.Context, f *eth.Filter, blocks eth.Range) ([]*eth.Log, error) {
	last, err := c.blockByRef(ctx, blocks.To)
	if errors.Is(err, errNotFound) {
		if last, err = c.blockByRef(ctx, eth.Latest); err == nil && last.Number > uint64(blocks.To) {
			_, err = c.Before(ctx, uint64(blocks.To)) // it is before the mirror node's history
			return nil, cmp.Or(err, errLagging)
		}
	}
	if err != nil {
		return nil, err
	}
	if blocks.From == eth.Latest && blocks.To == eth.Latest {
		return c.logsIn(ctx, f, last, last)
	}
	first, err := c.firstBlockFrom(ctx, blocks.From)
	if pruned, ok := errors.AsType[*PrunedError](err); ok && blocks.From == 0 { // "earliest" is the oldest that there is
		first, err = c.firstBlockFrom(ctx, eth.BlockRef(pruned.Oldest))
	}
	if errors.Is(err, errNotFound) || (err == nil && first.Number > last.Number) {
		return []*eth.Log{}, nil
	}
	if err != nil {
		return nil, err
	}
	width, most := last.Number-first.Number+1, c.cfg.MaxLogBlocks
	if most > 0 && width > uint64(most) && len(f.Addresses) != 1 {
		return nil, errTooManyBlocks(width, most)
	}
	logs, err := c.logsIn(ctx, f, first, last)
	if err != nil && width > 1 && isOutOfTime(ctx) {
		return nil, errTooSlow()
	}
	return logs, err
}

// firstBlockFrom returns a block or, if the mirror node has a gap there, the next.
func (c *Chain) firstBlockFrom(ctx context.Context, ref eth.BlockRef) (mirror.Block, error) {
	block, err := c.blockByRef(ctx, ref)
	if head, _ := c.Head(); errors.Is(err, errNotFound) && uint64(ref) < head.Number {
		block, found, err := c.mirror.BlockFrom(ctx, uint64(ref))
		if err == nil && !found {
			err = errNotFound
		}
		return block, err
	}
	return block, err
}

// logsIn returns the logs that f selects from one block through another.
func (c *Chain) logsIn(ctx context.Context, f *eth.Filter, first, last mirror.Block) ([]*eth.Log, error) {
	span := spanOf([]mirror.Block{first, last})
	unsettled := c.unsettledIn(span, last)
	loaded := false
	logs, err := c.logs.Get(ctx, logsKeyOf(f, span), func() (logs []*eth.Log, life time.Duration, err error) {
		loaded = true
		complete := false
		err = awaitWhole(ctx, func() (bool, error) {
			err := c.proven(ctx, first, func(ctx context.Context) (err error) {
				_ = memory.Grow(ctx, -sizeOfLogs(logs)) // of the last try; giving back cannot fail
				logs, complete, err = c.loadCompleteLogs(ctx, f, span, unsettled)
				return err
			})
			return complete, err
		})
		if err == nil && !complete {
			err = errLagging
		}
		return logs, rememberLogs, err
	})
	if err == nil && !loaded {
		err = memory.Grow(ctx, sizeOfLogs(logs))
	}
	if full, ok := errors.AsType[*memory.FullError](err); ok && full.TooLarge {
		return nil, errTooLarge(full)
	}
	return logs, err
}

// logsKey names a query in few bytes, however long its lists.
type logsKey struct {
	filter [sha256.Size]byte
	span   mirror.Span
}

func logsKeyOf(f *eth.Filter, span mirror.Span) logsKey {
	encoded, _ := json.Marshal(f) // it holds only hashes
	return logsKey{sha256.Sum256(encoded), span}
}

// unsettledIn returns the blocks of a span, which ends with last, whose logs may
// still be on their way.
func (c *Chain) unsettledIn(span mirror.Span, last mirror.Block) []mirror.Block {
	settled := c.mirror.Settled()
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.DeleteFunc(append(slices.Clone(c.recent), last), func(b mirror.Block) bool {
		return b.Timestamp.To <= max(settled, span.After.Time-1) || b.Number > last.Number
	})
}

// loadCompleteLogs is loadLogs, and reports whether the mirror node showed all
// that it announces of some blocks.
func (c *Chain) loadCompleteLogs(ctx context.Context, f *eth.Filter, span mirror.Span, unsettled []mirror.Block) (logs []*eth.Log, complete bool, err error) {
	shown, err := c.horizonFor(ctx, unsettled...)
	if err != nil || slices.ContainsFunc(unsettled, func(b mirror.Block) bool { return shown.of(b).lagging }) {
		return nil, false, err
	}
	if logs, err = c.loadLogs(ctx, f, span); err != nil {
		return nil, false, err
	}
	// A bloom can match by chance, so all of the block's logs must say who is right.
	for _, block := range slices.Backward(unsettled) {
		if len(logs) > 0 && uint64(logs[len(logs)-1].BlockNumber) >= block.Number {
			break
		}
		if f.MayMatch(block.LogsBloom.Bloom()) {
			b, err := c.contentsOf(ctx, block)
			matches := func(e *Event) bool { return f.Match(e.Value.(*eth.Log)) }
			return logs, err == nil && b.logState <= holed && !slices.ContainsFunc(b.logs, matches), err
		}
	}
	return logs, true, nil
}

func (c *Chain) loadLogs(ctx context.Context, f *eth.Filter, span mirror.Span) ([]*eth.Log, error) {
	logs, searched := []*eth.Log{}, 0
	for search := c.mirror.SearchLogs(mirror.QueryFor(f), span); !search.Done(); {
		rows, err := search.Next(ctx)
		if err != nil {
			return nil, err
		}
		var matches []*Event
		for _, row := range rows {
			e, err := c.logEvent(ctx, row)
			if err != nil {
				return nil, err
			}
			if log := e.Value.(*eth.Log); f.Match(log) {
				logs, matches = append(logs, log), append(matches, e)
			}
		}
		c.announce(matches)
		if err := memory.Grow(ctx, sizeOfLogs(logs[len(logs)-len(matches):])); err != nil {
			return nil, err
		}
		if len(logs) > maxLogResults {
			return nil, errTooManyResults()
		}
		if searched += len(rows); searched > maxLogsSearched {
			return nil, errTooManySearched()
		}
	}
	return logs, nil
}
