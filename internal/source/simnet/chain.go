package simnet

import (
	"cmp"
	"fmt"
	"sort"
	"sync"
	"time"
)

// Timestamp is a consensus timestamp, in nanoseconds since 1970.
type Timestamp int64

// String gives the mirror node's form: seconds, with nine decimals.
func (t Timestamp) String() string { return fmt.Sprintf("%d.%09d", t/1e9, t%1e9) }

// Unix returns the whole seconds.
func (t Timestamp) Unix() int64 { return int64(t / 1e9) }

func timestampOf(t time.Time) Timestamp { return Timestamp(t.UnixNano()) }

// position is a log's sort key.
type position struct {
	timestamp Timestamp
	index     int64
}

func (p position) compare(other position) int {
	return cmp.Or(cmp.Compare(p.timestamp, other.timestamp), cmp.Compare(p.index, other.index))
}

// chain is the database behind a node and its replicas. Each table is in
// consensus order, and its rows never change.
type chain struct {
	mu sync.RWMutex

	blocks []*blockRow
	txs    []*txRow
	logs   []*logRow

	blockByHash map[string]*blockRow // by the first 32 bytes
	txsByKey    map[string][]*txRow  // by id, Ethereum hash and Hedera hash
	entities    map[string]*entity   // by id, EVM address and long-zero address
	lastEntity  int64
	gasPrice    int64 // of the blocks to come

	views []*view // of all its nodes
}

// blockRow is a block without its transactions and logs, and with Hedera's
// hashes in full.
type blockRow struct {
	number            int64
	hash, parentHash  string
	from, to          Timestamp
	count             int
	gasUsed, gasPrice int64
	bloom             string
	lacks             Fields
}

type txRow struct {
	MinedTx       // with the Index of version 0.145
	block         *blockRow
	sender, payer *entity
	receiver      *entity // without names after a deployment that failed
	signedTo      string  // the receiver's address, as an Ethereum transaction spells it
	consensus     string  // Timestamp, formatted
	evmIndex      int     // the index of current versions, or NoIndex
	hederaNonce   int64   // above 0 for children and scheduled transactions
	parent        *txRow  // of a child, or the batch of an inner transaction
	children      []*txRow
	implied       string // the name of a transaction that came with one that was mined
	logs          []*logRow
	rootContract  string
	topic         *entity // that took its message
}

type logRow struct {
	Log
	position
	tx      *txRow
	emitter *entity
	bloom   string
}

func (c *chain) head() *blockRow { return c.blocks[len(c.blocks)-1] }

// block returns the block with a number, or nil.
func (c *chain) block(number int64) *blockRow {
	if i := number - c.blocks[0].number; i >= 0 && i < int64(len(c.blocks)) {
		return c.blocks[i]
	}
	return nil
}

func (c *chain) addBlock(b *blockRow) {
	c.blocks = append(c.blocks, b)
	c.blockByHash[ethereumHash(b.hash)] = b
}

func (c *chain) addTx(tx *txRow) {
	c.txs = append(c.txs, tx)
	for _, key := range tx.keys() {
		c.txsByKey[key] = append(c.txsByKey[key], tx)
	}
	if tx.topic != nil {
		tx.topic.messages = append(tx.topic.messages, tx)
	}
	for _, l := range tx.logs {
		c.logs = append(c.logs, l)
		l.emitter.logs = append(l.emitter.logs, l)
	}
}

func (tx *txRow) keys() []string { return []string{tx.ID, tx.Hash, tx.HederaHash} }

// Prune forgets all but the newest keep blocks, with their transactions, logs
// and messages, so that a long run stays bounded in memory. The head always stays.
func (n *Node) Prune(keep int) {
	c := n.chain
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(c.blocks) > max(keep, 1) {
		delete(c.blockByHash, ethereumHash(shift(&c.blocks).hash))
	}
	for len(c.txs) > 0 && c.txs[0].Timestamp < c.blocks[0].from {
		tx := shift(&c.txs)
		for _, key := range tx.keys() {
			if rest := c.txsByKey[key][1:]; len(rest) > 0 {
				c.txsByKey[key] = rest
			} else {
				delete(c.txsByKey, key)
			}
		}
		if tx.topic != nil {
			shift(&tx.topic.messages)
		}
		for _, l := range tx.logs {
			shift(&c.logs)
			shift(&l.emitter.logs)
		}
	}
}

// shift removes a table's first row and lets it be collected.
func shift[T any](rows *[]*T) *T {
	first := (*rows)[0]
	(*rows)[0] = nil
	*rows = (*rows)[1:]
	return first
}

// within returns the rows whose key is in a span. The key must be ascending.
func within[T any](rows []T, s span, key func(T) int64) []T {
	rows = rows[sort.Search(len(rows), func(i int) bool { return key(rows[i]) >= s.low }):]
	return rows[:sort.Search(len(rows), func(i int) bool { return key(rows[i]) > s.high })]
}

// logsUpTo returns the logs that were mined up to a position, and at it.
func logsUpTo(rows []*logRow, last position) []*logRow {
	return rows[:sort.Search(len(rows), func(i int) bool { return rows[i].compare(last) > 0 })]
}

// logsBetween returns the logs that a version lists from low to high, both included.
func (v Version) logsBetween(rows []*logRow, low, high position) []*logRow {
	rows = rows[sort.Search(len(rows), func(i int) bool { return v.position(rows[i]).compare(low) >= 0 }):]
	return rows[:sort.Search(len(rows), func(i int) bool { return v.position(rows[i]).compare(high) > 0 })]
}
