package simnet

import (
	"cmp"
	"math"
	"net/http"
	"slices"
	"strconv"
	"time"
)

const (
	maxTopicRange = int64(7 * 24 * time.Hour)
	maxBoundRange = int64(60 * 24 * time.Hour)
)

// logQuery is the filter that both logs routes take.
type logQuery struct {
	time, index bounds
	topics      [maxTopics][]string
}

// logQuery reads the filter, or says why the mirror node refuses it.
func (q query) logQuery() (f logQuery, problem string) {
	f.time, f.index = q.bounds("timestamp"), q.bounds("index")
	topicProblem := ""
	for i := range f.topics {
		for _, value := range q.values("topic" + strconv.Itoa(i)) {
			_, operand := splitOperator(value)
			f.topics[i] = append(f.topics[i], Topic(operand))
			topicProblem = f.topicProblem()
		}
	}
	if len(q.values("transaction.hash")) > 1 {
		return f, "Only one transaction.hash filter is allowed"
	}
	return f, cmp.Or(f.time.problem("timestamp"), f.index.problem("index"), topicProblem, f.indexProblem())
}

func (b bounds) problem(name string) string {
	switch {
	case b.count("ne") > 0:
		return "Not equal (ne) operator is not supported for " + name
	case b.count("eq") > 1:
		return "Only one equal (eq) operator is allowed for " + name
	case b.count("gt", "gte") > 1:
		return "Only one gt/gte operator is allowed for " + name
	case b.count("lt", "lte") > 1:
		return "Only one lt/lte operator is allowed for " + name
	case b.count("eq") > 0 && len(b.operators) > 1:
		return "Can't support both range and equal for " + name
	}
	return ""
}

func (f *logQuery) topicProblem() string {
	const prefix = "Cannot search topics without a valid timestamp range: "
	switch t := f.time; {
	case t.count("eq") > 0:
		return ""
	case len(t.operators) == 0:
		return prefix + "No timestamp range or eq operator provided"
	case t.count("gt", "gte") == 0 || t.count("lt", "lte") == 0:
		return prefix + "Timestamp range must have gt (or gte) and lt (or lte), or eq operator"
	case t.high < t.low || t.high-t.low >= maxTopicRange:
		return prefix + "Timestamp range by the lower and upper bounds must be positive and within 7d"
	}
	return ""
}

func (f *logQuery) indexProblem() string {
	switch {
	case f.index.count("eq") > 0 && f.time.count("eq") == 0:
		return "timestamp must have eq operator"
	case f.index.count("gt", "gte") > 0 && f.time.count("gte", "eq") == 0:
		return "timestamp must have gte or eq operator"
	case f.index.count("lt", "lte") > 0 && f.time.count("lte", "eq") == 0:
		return "timestamp must have lte or eq operator"
	}
	return ""
}

func (f *logQuery) matches(l *logRow) bool {
	for i, wanted := range f.topics {
		if len(wanted) == 0 {
			continue
		}
		if i >= len(l.Topics) || !slices.Contains(wanted, l.Topics[i]) {
			return false
		}
		// The importer stores the EVM's zero topic in a form that no filter equals.
		if l.Topics[i] == ZeroTopic && !l.tx.Synthetic {
			return false
		}
	}
	return true
}

func (c *call) allLogs() answer {
	f, problem := c.query.logQuery()
	if problem != "" {
		return refuse(http.StatusBadRequest, problem)
	}
	rows := c.logs
	if hash := c.query.last("transaction.hash"); hash != "" {
		rows = nil
		for _, tx := range c.withHash(hash) {
			rows = append(rows, c.view.version.logsOf(tx)...)
		}
		return c.pageOfLogs(rows, f, 0)
	}
	if f.time.high < f.time.low { // the trap: an empty range means all time
		f.time.span = span{0, endOfTime}
	}
	if c.view.bindRange {
		return c.pageOfLogs(rows, f, c.bind(&f))
	}
	return c.pageOfLogs(rows, f, 0)
}

// bind cuts a long time range short, and returns where it did, or 0.
func (c *call) bind(f *logQuery) Timestamp {
	low, high := max(f.time.low, int64(c.blocks[0].from), int64(c.view.oldest)), f.time.high
	if f.time.low > 0 {
		low = f.time.low
	}
	if high == endOfTime {
		high = time.Now().UnixNano()
	}
	switch {
	case high-low < maxBoundRange:
		return 0
	case c.query.ascending():
		f.time.high, f.index.high = low+maxBoundRange-1, math.MaxInt64
		return Timestamp(f.time.high)
	default:
		f.time.low, f.index.low = high-maxBoundRange+1, 0
		return Timestamp(f.time.low)
	}
}

func (c *call) contractLogs() answer {
	key := canonical(c.arg)
	if key == "" {
		return invalid("contractid")
	}
	f, problem := c.query.logQuery()
	if problem != "" {
		return refuse(http.StatusBadRequest, problem)
	}
	e := c.entities[key]
	switch {
	case c.view.version == Current && isEVMAddress(key) && (e == nil || e.Deleted):
		return c.pageOfLogs(nil, f, 0)
	case c.view.version == V0145 && isEVMAddress(key) && (e == nil || e.Deleted || e.kind != contractKind):
		return refuse(http.StatusNotFound, "No contract with the given evm address "+key+" has been found.")
	case e == nil:
		return c.pageOfLogs(nil, f, 0)
	}
	return c.pageOfLogs(e.logs, f, 0)
}

// pageOfLogs answers with the rows that f selects. If the time range was cut
// short, cutAt says where.
func (c *call) pageOfLogs(rows []*logRow, f logQuery, cutAt Timestamp) answer {
	version := c.view.version
	rows = logsUpTo(rows, c.view.lastLog())
	rows = version.logsBetween(rows, position{Timestamp(f.time.low), f.index.low}, position{Timestamp(f.time.high), f.index.high})
	rows = within(rows, span{int64(c.view.oldest), endOfTime}, func(l *logRow) int64 { return int64(l.timestamp) })
	rows, full := page(c.query, rows, func(l *logRow) bool { return f.matches(l) && !c.view.hidesLog(l) })
	if cutAt != 0 && len(rows) == 0 {
		return refuse(http.StatusInternalServerError, "Internal error")
	}

	a := answer{status: http.StatusOK}
	if full || cutAt != 0 {
		q, last := c.query, version.position(rows[len(rows)-1])
		if !full {
			last.timestamp = cutAt
		}
		if f.time.count("eq") == 0 && (f.time.low != f.time.high || f.time.count("gte", "lte") < 2) {
			q = q.resume("timestamp", last.timestamp, true)
		}
		if f.index.count("eq") == 0 {
			a.next = c.link(q.resume("index", last.index, false))
		}
	}

	// Encoded by hand, since a benchmark shares its processor with this loop.
	const typicalSize = 1280
	b := append(make([]byte, 0, typicalSize*len(rows)+len(a.next)+64), `{"logs":[`...)
	for i, l := range rows {
		if i > 0 {
			b = append(b, ',')
		}
		b = c.appendContext(l.appendFields(append(b, '{')), version.owner(l.tx))
		b = append(b, '}')
	}
	a.body = appendAll(b, `],"links":{"next":`, string(encode(orNull(a.next))), "}}")
	return a
}

// appendFields appends a log's own fields, without braces.
func (l *logRow) appendFields(b []byte) []byte {
	b = appendAll(b, `"address":"`, l.Address, `","bloom":"`, l.bloom, `","contract_id":"`, l.emitter.ID, `","data":"`, l.Data, `","index":`)
	b = append(strconv.AppendInt(b, l.index, 10), `,"topics":[`...)
	for i, topic := range l.Topics {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendAll(b, `"`, topic, `"`)
	}
	return append(b, ']')
}

// appendContext appends the fields that a log takes from its transaction and block.
func (c *call) appendContext(b []byte, tx *txRow) []byte {
	lacks, index := c.view.lacks(tx), c.view.version.index(tx)
	if lacks&BlockFields != 0 {
		b = append(b, `,"block_hash":"0x","block_number":null`...)
	} else {
		b = strconv.AppendInt(appendAll(b, `,"block_hash":"`, tx.block.hash, `","block_number":`), tx.block.number, 10)
	}
	if tx.rootContract == "" {
		b = append(b, `,"root_contract_id":null`...)
	} else {
		b = appendAll(b, `,"root_contract_id":"`, tx.rootContract, `"`)
	}
	b = appendAll(b, `,"timestamp":"`, tx.consensus, `","transaction_hash":"`, tx.Hash, `","transaction_index":`)
	if lacks&TransactionIndex != 0 || index == NoIndex {
		return append(b, "null"...)
	}
	return strconv.AppendInt(b, int64(index), 10)
}

func appendAll(b []byte, parts ...string) []byte {
	for _, part := range parts {
		b = append(b, part...)
	}
	return b
}
