package chain

import (
	"context"
	"encoding/json"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

// receipts returns a reader of every contract result's receipt. A batch ends
// between two blocks, unless the mirror node shows only part of one.
func (c *Chain) receipts() Reader {
	var patient patience
	return func(ctx context.Context, after Position) (Batch, error) {
		span := c.span(after)
		page, err := c.mirror.Results(ctx, span)
		if err != nil {
			return Batch{}, err
		}
		c.noteNews(len(page.Rows))
		batch := emptyBatch(page, span)
		if len(page.Rows) == 0 {
			return batch, nil
		}
		records, err := c.recordsOf(ctx, page, span.After)
		if err != nil {
			return Batch{}, err
		}
		proven, err := c.addLogs(ctx, records, span.Through)
		if err != nil {
			return Batch{}, err
		}

		waiting := slices.IndexFunc(records, func(r *record) bool {
			return c.waits(&patient, max(resultReadiness(r.Result, page.Settled), r.logReadiness(proven)), r.Timestamp)
		})
		if waiting >= 0 {
			block := records[waiting].blockNumber
			records = records[:slices.IndexFunc(records, func(r *record) bool { return r.blockNumber == block })]
		}
		receipts, err := convertAll(ctx, records, c.receipt)
		if err != nil {
			return Batch{}, err
		}
		for i, r := range records {
			batch.Events = append(batch.Events, &Event{Position: r.Position(), Block: r.blockNumber, Value: receipts[i]})
			batch.Reached = mirror.Later(batch.Reached, mirror.End(r.Timestamp)) // a time has one result
		}
		if waiting >= 0 {
			return batch.cut(span.After), nil
		}
		return batch, nil
	}
}

// recordsOf places a page of the results after a position. Where the page ends
// inside a block, it reads on to the end of that block.
func (c *Chain) recordsOf(ctx context.Context, page mirror.Page[mirror.Result], after Position) (records []*record, err error) {
	rows := page.Rows
	if page.More {
		last, err := c.blockAt(ctx, rows[len(rows)-1].Timestamp)
		if err != nil {
			return nil, err
		}
		rest, _, err := c.allResults(ctx, mirror.Span{After: page.Reached, Through: last.Timestamp.To})
		if err != nil {
			return nil, err
		}
		rows = append(rows, rest...)
	}

	// Cumulative gas counts from the start of a block, which may be behind us.
	first, err := c.blockAt(ctx, rows[0].Timestamp)
	if err != nil {
		return nil, err
	}
	earlier, _, err := c.allResults(ctx, mirror.Span{After: first.Position(), Through: after.Time})
	if err != nil {
		return nil, err
	}
	earlier = slices.DeleteFunc(earlier, func(r mirror.Result) bool { return after.Before(r.Position()) })

	var block mirror.Block
	var inBlock []mirror.Result
	for _, row := range slices.Concat(earlier, rows) {
		number, hash, err := c.place(ctx, row.Timestamp, row.BlockNumber, row.BlockHash)
		if err != nil {
			return nil, err
		}
		if uint64(number) != block.Number || inBlock == nil {
			records = append(records, newRecords(block, inBlock)...)
			block, inBlock = mirror.Block{Number: uint64(number), Hash: hash[:]}, nil
		}
		inBlock = append(inBlock, row)
	}
	return append(records, newRecords(block, inBlock)...)[len(earlier):], nil
}

// addLogs fills in the logs of records, which are in order. It returns the time
// before which every log is known to be visible.
func (c *Chain) addLogs(ctx context.Context, records []*record, through mirror.Timestamp) (proven mirror.Timestamp, err error) {
	span := mirror.Span{Through: through}
	for len(records) > 0 {
		span.After = mirror.Later(span.After, records[0].Position()) // skipping the logs of others
		page, err := c.mirror.Logs(ctx, mirror.LogQuery{}, span)
		if err != nil {
			return 0, err
		}
		for _, log := range page.Rows {
			for len(records) > 0 && records[0].Timestamp < log.Timestamp {
				records = records[1:]
			}
			if len(records) > 0 && records[0].Timestamp == log.Timestamp {
				records[0].Logs = append(records[0].Logs, log)
			}
			proven = log.Timestamp
		}
		if proven = max(proven, page.Settled+1); !page.More {
			break
		}
		span.After = page.Reached
	}
	return proven, nil
}

// logReadiness judges by its bloom whether a record has all its logs. Only the
// newest need judging, since a later log proves all before it.
func (r *record) logReadiness(proven mirror.Timestamp) readiness {
	want := r.Bloom.Bloom()
	switch {
	case r.Timestamp < proven || want == eth.Bloom{}:
		return whole
	case len(r.Logs) == 0:
		return absent
	case !bloomOf(r.Logs).Covers(want):
		return unfinished
	}
	return whole
}

// bloomOf merges the blooms of logs, working out those that they lack.
func bloomOf(logs []mirror.Log) (bloom eth.Bloom) {
	for _, log := range logs {
		var given mirror.Hex
		if json.Unmarshal(log.Bloom, &given) == nil && len(given) == len(bloom) {
			bloom.Merge(given.Bloom())
			continue
		}
		bloom.Add(log.Address)
		for _, topic := range log.Topics {
			hash := topic.Hash()
			bloom.Add(hash[:])
		}
	}
	return bloom
}
