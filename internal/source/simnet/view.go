package simnet

import "math"

// Fields is a set of fields that a record can lack.
type Fields int

// The fields that an immature record lacks.
const (
	BlockFields      Fields = 1 << iota // block_hash is "0x" and block_number null
	TransactionIndex                    // transaction_index is null
	BlockTotals                         // the block's gas_used, logs_bloom and size are null
	Sender                              // a result's from is null, as it was on native transfers for a time
	Outcome                             // a result's gas_used and error_message are null
)

// view is how much of the chain one node shows.
type view struct {
	oldest     Timestamp // nothing earlier shows
	head       Timestamp // nothing later shows
	lags       []*shardLag
	released   position  // no later log shows, and no later transaction
	revealed   Timestamp // what was mined as late shows up to here
	omitted    Fields    // from the records after omitAfter
	omitAfter  Timestamp
	bindRange  bool
	hideHashes bool
	hideTopics bool
	version    Version
	spoil      func(Route, map[string]any)
}

const endOfTime = math.MaxInt64

func everything() position { return position{endOfTime, math.MaxInt64} }

// lastLog is the position after which no log shows.
func (v view) lastLog() position {
	if v.head < v.released.timestamp {
		return position{v.head, math.MaxInt64}
	}
	return v.released
}

func (v view) shows(tx *txRow) bool {
	return v.oldest <= tx.Timestamp && tx.Timestamp <= v.lastLog().timestamp && !v.withholds(tx)
}

func (v view) withholds(tx *txRow) bool { return tx.Late && tx.Timestamp > v.revealed }

// clip narrows a span of time to that in which transactions show.
func (v view) clip(s span) span {
	return span{max(s.low, int64(v.oldest)), min(s.high, int64(v.lastLog().timestamp))}
}

func (v view) lacks(tx *txRow) Fields {
	if tx.Timestamp > v.omitAfter {
		return tx.Lacks | v.omitted
	}
	return tx.Lacks
}

func (v view) lacksTotals(b *blockRow) bool {
	return b.lacks&BlockTotals != 0 || b.to > v.omitAfter && v.omitted&BlockTotals != 0
}

// Rewind makes the node show the chain as it was at a block, however much is
// mined, until [Node.CatchUp]. Entities keep their present state.
func (n *Node) Rewind(number uint64) {
	n.changeView(func(v *view) {
		b := n.chain.block(int64(number))
		if b == nil {
			panic("simnet: rewinding to a block that the chain does not have")
		}
		v.head = b.to
	})
}

// CatchUp undoes [Node.Rewind].
func (n *Node) CatchUp() { n.changeView(func(v *view) { v.head = endOfTime }) }

// KeepFrom makes this node alone lack the blocks before a number, with their
// logs, results and transactions. Like a pruned node it gives no sign of that:
// lists are empty and lookups find nothing. KeepFrom(0) undoes it.
func (n *Node) KeepFrom(number uint64) {
	n.changeView(func(v *view) {
		if int64(number) > n.chain.head().number {
			panic("simnet: keeping from a block that the chain does not have yet")
		}
		v.oldest = 0
		if b := n.chain.block(int64(number)); b != nil {
			v.oldest = b.from
		}
	})
}

// Hold makes blocks mined from now on show without their logs, results and
// transactions, as on a node whose read replica lags, until [Node.Release].
func (n *Node) Hold() {
	n.changeView(func(v *view) {
		if v.released == everything() {
			v.released = position{n.chain.head().to, math.MaxInt64}
		}
	})
}

// ReleaseLogs shows the next count held logs, which may end in the middle of a
// transaction, and the results up to there. The rest stays held.
func (n *Node) ReleaseLogs(count int) {
	n.changeView(func(v *view) {
		logs := n.chain.logs
		held := logs[len(logsUpTo(logs, v.released)):]
		if count = min(count, len(held)); count > 0 {
			v.released = held[count-1].position
		}
	})
}

// Release undoes [Node.Hold].
func (n *Node) Release() { n.changeView(func(v *view) { v.released = everything() }) }

// Reveal shows the transactions and messages that have been mined as late so far.
func (n *Node) Reveal() { n.changeView(func(v *view) { v.revealed = n.chain.head().to }) }

// Omit makes the records mined from now on lack some fields, until
// [Node.Mature].
func (n *Node) Omit(fields Fields) {
	n.changeView(func(v *view) {
		if v.omitted == 0 {
			v.omitAfter = n.chain.head().to
		}
		v.omitted = fields
	})
}

// Mature undoes [Node.Omit].
func (n *Node) Mature() { n.Omit(0) }

// BindTimestampRange switches the setting of that name, under which the global
// logs route covers 60 days a request, and answers 500 if it cuts a range short
// and finds nothing. The list of transactions covers 60 days too, and links on.
func (n *Node) BindTimestampRange(on bool) { n.changeView(func(v *view) { v.bindRange = on }) }

// HideHashes makes the lookups of results and logs by hash find nothing, as on
// a node whose table of hashes lags.
func (n *Node) HideHashes(on bool) { n.changeView(func(v *view) { v.hideHashes = on }) }

func (n *Node) changeView(change func(*view)) {
	n.chain.mu.Lock()
	defer n.chain.mu.Unlock()
	change(&n.view)
}
