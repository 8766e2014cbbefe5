package chain

import (
	"context"
	"errors"
	"fmt"
	"time"

	"subrelay/internal/eth"
	"subrelay/internal/jsonrpc"
	"subrelay/internal/mirror"
)

const (
	maxLogResults = 10_000

	// maxLogPages bounds the work for a filter that the mirror node cannot apply.
	maxLogPages = 200

	// rememberLogs lets the clients that heard of one block share one query.
	rememberLogs = time.Second
)

// logsInRange returns the logs that f selects in those of the blocks that exist.
func (c *Chain) logsInRange(ctx context.Context, f *eth.Filter, blocks eth.Range) ([]*eth.Log, error) {
	last, err := c.blockByRef(ctx, blocks.To)
	if errors.Is(err, errNotFound) {
		if last, err = c.blockByRef(ctx, eth.Latest); err == nil && last.Number > uint64(blocks.To) {
			return []*eth.Log{}, nil // it is before the mirror node's history
		}
	}
	if err != nil {
		return nil, err
	}
	if blocks.From == eth.Latest && blocks.To == eth.Latest {
		return c.logsIn(ctx, f, last.Span())
	}
	first, err := c.firstBlockFrom(ctx, blocks.From)
	if errors.Is(err, errNotFound) || (err == nil && first.Number > last.Number) {
		return []*eth.Log{}, nil
	}
	if err != nil {
		return nil, err
	}
	if width, most := last.Number-first.Number+1, c.cfg.MaxLogBlocks; most > 0 && width > uint64(most) {
		return nil, jsonrpc.Errorf(jsonrpc.CodeLimitReached,
			"Limit reached: the range has %d blocks, and ETH_GET_LOGS_BLOCK_RANGE_LIMIT is %d", width, most)
	}
	return c.logsIn(ctx, f, mirror.Span{After: first.Position(), Through: last.Timestamp.To})
}

// firstBlockFrom returns a block or, if the mirror node's history begins after
// it, the first that there is.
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

func (c *Chain) logsIn(ctx context.Context, f *eth.Filter, span mirror.Span) ([]*eth.Log, error) {
	return c.logs.get(ctx, fmt.Sprint(*f, span), func() ([]*eth.Log, time.Duration, error) {
		logs, err := c.loadLogs(ctx, f, span)
		return logs, rememberLogs, err
	})
}

func (c *Chain) loadLogs(ctx context.Context, f *eth.Filter, span mirror.Span) ([]*eth.Log, error) {
	logs, query := []*eth.Log{}, mirror.QueryFor(f)
	for range maxLogPages {
		page, err := c.mirror.LogsOnce(ctx, query, span)
		if err != nil {
			return nil, err
		}
		for _, row := range page.Rows {
			log, err := c.convertLog(ctx, row)
			if err != nil {
				return nil, err
			}
			if f.Match(log) {
				logs = append(logs, log)
			}
		}
		if len(logs) > maxLogResults {
			return nil, jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: more than %d logs match; narrow the range", maxLogResults)
		}
		if !page.More {
			return logs, nil
		}
		span.After = page.Reached
	}
	return nil, jsonrpc.Errorf(jsonrpc.CodeLimitReached,
		"Limit reached: more than %d logs to search; narrow the range, or name one address", maxLogPages*mirror.PageSize)
}
