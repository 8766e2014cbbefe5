package chain

import (
	"context"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

// Query returns a reader of the logs that q selects.
func (c *Chain) Query(q mirror.LogQuery) Reader {
	var patient patience
	return func(ctx context.Context, after Position) (Batch, error) {
		span := c.span(after)
		page, err := c.mirror.Logs(ctx, q, span)
		if err != nil {
			return Batch{}, err
		}
		c.noteNews(len(page.Rows))
		batch := emptyBatch(page, span)
		for _, row := range page.Rows {
			if c.waits(&patient, logReadiness(row, page.Settled), row.Timestamp) {
				return batch.cut(span.After), nil
			}
			log, err := c.convertLog(ctx, row)
			if err != nil {
				return Batch{}, err
			}
			batch.Events = append(batch.Events, &Event{Position: row.Position(), Block: uint64(log.BlockNumber), Value: log})
		}
		return batch, nil
	}
}

// convertLog puts a row in Ethereum's form. A missing block is found by the
// row's time; a missing transaction index or hash becomes zero.
func (c *Chain) convertLog(ctx context.Context, row mirror.Log) (*eth.Log, error) {
	number, hash, err := c.place(ctx, row.Timestamp, row.BlockNumber, row.BlockHash)
	if err != nil {
		return nil, err
	}
	return newLog(row, number, hash), nil
}

func newLog(row mirror.Log, number eth.Quantity, hash eth.Hash) *eth.Log {
	log := &eth.Log{
		Address:          row.Address.Address(),
		LongZero:         row.Address.Address(),
		Topics:           make([]eth.Hash, len(row.Topics)),
		Data:             eth.Bytes(row.Data),
		BlockNumber:      number,
		BlockHash:        hash,
		BlockTimestamp:   row.Timestamp.Seconds(),
		TransactionHash:  row.TransactionHash.Hash(),
		TransactionIndex: quantity(row.TransactionIndex),
		LogIndex:         eth.Quantity(row.Index),
	}
	for i, topic := range row.Topics {
		log.Topics[i] = topic.Hash()
	}
	if longZero, ok := row.ContractID.LongZero(); ok {
		log.LongZero = longZero
	}
	return log
}

func quantity(n *uint64) eth.Quantity {
	if n == nil {
		return 0
	}
	return eth.Quantity(*n)
}
