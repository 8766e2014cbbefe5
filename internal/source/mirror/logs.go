package mirror

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/event"
)

// maxTopicValues bounds the topics of one query: the mirror node takes 100 a
// position, and more than 100 in all would pass the 8 KiB that proxies allow a URL.
const maxTopicValues = 100

// MaxQueries is the most filtered queries that are worth making in place of
// one for all logs.
const MaxQueries = 32

// Log is a row of the logs routes. Its block fields and transaction index can
// be missing.
type Log struct {
	Address          Hex       `json:"address"`
	ContractID       EntityID  `json:"contract_id"`
	Topics           []Hex     `json:"topics"`
	Data             Hex       `json:"data"`
	Index            int32     `json:"index"`
	Timestamp        Timestamp `json:"timestamp"`
	BlockHash        Hex       `json:"block_hash"`
	BlockNumber      *uint64   `json:"block_number"`
	TransactionHash  Hex       `json:"transaction_hash"`
	TransactionIndex *uint64   `json:"transaction_index"`
}

// Position returns the log's place in the chain.
func (l Log) Position() Position { return Position{Time: l.Timestamp, Index: l.Index} }

type logList struct {
	Logs []logRow `json:"logs"`
	links
}

func (l *logList) valid() bool           { return l.Logs != nil }
func (l *logList) size() int             { return len(l.Logs) }
func (l *logList) row(i int) listed[Log] { return &l.Logs[i] }

func (l *logList) inspect(*Client, request) {
	for i := range l.Logs {
		l.Logs[i].check()
	}
}

// LogQuery is the part of a filter that the mirror node can apply. It selects
// every log that the filter does, and perhaps more. The zero value selects all.
type LogQuery struct {
	addresses []eth.Address // applied only if there is one: no query takes several
	topics    [eth.MaxTopics][]eth.Hash
	narrow    bool
}

// QueryFor returns the narrowest query that misses nothing of f.
func QueryFor(f *eth.Filter) LogQuery {
	q := LogQuery{addresses: f.Addresses, narrow: len(f.Addresses) == 1}
	room := maxTopicValues
	for i, values := range f.Topics {
		// Asked for a zero topic, the mirror node misses the EVM's logs.
		if len(values) > 0 && len(values) <= room && !slices.Contains(values, eth.Hash{}) {
			q.topics[i], q.narrow = values, true
			room -= len(values)
		}
	}
	return q
}

// QueriesFor returns queries that together miss nothing of f, or none if the
// mirror node cannot leave any log out. A few addresses get a query each,
// unless there are topics to ask for.
func QueriesFor(f *eth.Filter) []LogQuery {
	queries := []LogQuery{QueryFor(f)}
	if !queries[0].narrow {
		queries = ByAddress(queries)
	}
	return slices.DeleteFunc(queries, func(q LogQuery) bool { return !q.narrow })
}

// ByAddress returns the queries with one for each of their addresses, unless
// that makes too many. Over a long stretch those read far fewer rows than a
// query for a common topic.
func ByAddress(queries []LogQuery) (split []LogQuery) {
	for _, q := range queries {
		if len(q.addresses) == 0 {
			split = append(split, q)
		}
		for address := range slices.Chunk(q.addresses, 1) {
			split = append(split, LogQuery{address, q.topics, true})
		}
		if len(split) > MaxQueries {
			return queries
		}
	}
	return split
}

// Logs returns the first page of the logs in span that q selects.
func (c *Client) Logs(ctx context.Context, q LogQuery, span Span) (Page[Log], error) {
	return c.logs(ctx, q, span, 0)
}

// LogsOnce is [Client.Logs] for a caller that will not look again. A node whose
// head is short of the span's end does not answer it.
func (c *Client) LogsOnce(ctx context.Context, q LogQuery, span Span) (Page[Log], error) {
	return c.logs(ctx, q, span, span.Through)
}

func (c *Client) logs(ctx context.Context, q LogQuery, span Span, needs Timestamp) (Page[Log], error) {
	if len(q.addresses) == 1 {
		page, err := c.contractLogs(ctx, q, span, request{needs: needs})
		if !errors.Is(err, ErrNotFound) {
			return page, err
		}
		// The address has no route of its own, or its contracts could not be
		// looked up. Its logs are still on the global one.
	}
	return list[Log, logList](ctx, c, request{route: "contracts/results/logs", query: q.values(span.After), needs: needs}, span)
}

// FirstLog returns the first log of a transaction. It is the only way to
// find a native transaction that has synthetic logs.
func (c *Client) FirstLog(ctx context.Context, hash eth.Hash) (log Log, found bool, err error) {
	query := url.Values{"transaction.hash": {hash.String()}, "order": {"asc"}, "limit": {"1"}}
	req := listRequest("contracts/results/logs", query)
	req.prunable = true
	got, _, err := get[logList](ctx, c, req)
	if errors.Is(err, errNoRows) {
		return Log{}, false, nil
	}
	if err != nil {
		return Log{}, false, err
	}
	row := &got.Logs[0]
	log = row.Log
	if log.Timestamp == 0 || log.Timestamp > c.latestPossible() {
		row.note("timestamp", log.Timestamp)
		log.Timestamp, err = c.guessTime(ctx, row, log.BlockNumber)
	}
	c.report(req.route, row)
	if errors.Is(err, ErrNotFound) {
		return Log{}, false, nil
	}
	return log, err == nil, err
}

func (q LogQuery) values(after Position) url.Values {
	query := since(after, 0)
	if after.Index >= 0 && after != event.End(after.Time) { // one time can span pages
		query = url.Values{"timestamp": {"gte:" + after.Time.String()}, "index": {fmt.Sprint("gt:", after.Index)}}
	}
	for i, values := range q.topics {
		for _, topic := range values {
			query.Add(fmt.Sprint("topic", i), topic.String())
		}
	}
	return query
}
