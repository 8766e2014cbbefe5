package geth

import (
	"context"
	"log/slog"
	"time"

	"github.com/ethereum/go-ethereum/common"
	"github.com/ethereum/go-ethereum/core/types"

	"subrelay/internal/config"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/mirror"
)

// Follow publishes a healthy mirror node's logs, from its first block on, until
// ctx ends or a request fails. It polls as the relay does, with the relay's
// client: on each tick the head, and then pages of logs up to it.
func (n *Node) Follow(ctx context.Context, cfg *config.Config) error {
	client := mirror.New(mirror.Config{
		URLs: cfg.MirrorURLs, Timeout: cfg.MirrorTimeout, SettleWindow: cfg.SettleWindow,
		Budget: budget.New(cfg.MirrorRateLimit), Log: slog.Default(), Observe: func(string, int, time.Duration) {},
	})
	first, err := client.Block(ctx, "0")
	if err != nil {
		return err
	}
	span := first.Span()
	for ticks := time.Tick(cfg.PollInterval); ctx.Err() == nil; <-ticks {
		heads, err := client.Newest(ctx, 1)
		if err != nil {
			return err
		}
		for _, head := range heads {
			span.Through = head.Timestamp.To
		}
		for more := true; more; {
			page, err := client.Logs(ctx, mirror.LogQuery{}, span)
			if err != nil {
				return err
			}
			n.SendLogs(logsOf(page.Rows))
			span.After, more = page.Reached, page.More
		}
	}
	return ctx.Err()
}

func logsOf(rows []mirror.Log) []*types.Log {
	logs := make([]*types.Log, len(rows))
	for i, row := range rows {
		topics := make([]common.Hash, len(row.Topics))
		for j, topic := range row.Topics {
			topics[j] = common.Hash(topic.Hash())
		}
		logs[i] = &types.Log{
			Address:        common.Address(row.Address.Address()),
			Topics:         topics,
			Data:           row.Data,
			BlockNumber:    *row.BlockNumber,
			BlockHash:      common.Hash(row.BlockHash.Hash()),
			BlockTimestamp: row.Timestamp.Seconds(),
			TxHash:         common.Hash(row.TransactionHash.Hash()),
			TxIndex:        uint(*row.TransactionIndex),
			Index:          uint(row.Index),
		}
	}
	return logs
}
