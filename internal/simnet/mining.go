package simnet

import (
	"cmp"
	"fmt"
	"time"
)

const (
	success        = "SUCCESS"
	defaultGasUsed = 50_000
	maxTopics      = 4
)

// Log is an event to mine.
type Log struct {
	// Address is the emitter, as an address of either form or as 0.0.N. One
	// that is not yet known becomes a contract. The default is Address(0).
	Address string
	Topics  []string // at most four; short ones are padded
	Data    string
}

// Tx is a transaction to mine. The zero value is a successful Ethereum
// transaction without logs.
type Tx struct {
	// From and To take an address of either form or 0.0.N. An unknown sender
	// becomes an account and an unknown receiver a contract. They default to
	// 0.0.2 and to the emitter of the first log.
	From, To string
	Logs     []Log
	Result   string // Hedera's status name; SUCCESS by default
	Hash     string // 32 bytes; made up by default
	ID       string // 0.0.N-seconds-nanos; made up by default
	Input    string // call data
	Amount   int64  // tinybars; reported, but no balance moves
	GasUsed  int64  // 50,000 by default; none for WRONG_NONCE, which never runs
	GasLimit int64  // twice GasUsed by default

	Synthetic bool // a native token transfer: it has logs, but no contract result
	Native    bool // a Hedera contract call, whose Ethereum fields are null
	Child     bool // made by the transaction before it, whose id it shares
	Create    bool // deploys To

	// Lacks names what its records never get. See [Node.Omit] for a passing lack.
	Lacks Fields
}

// Block is a mined block.
type Block struct {
	Number           uint64
	Hash, ParentHash string    // the 32 bytes that Ethereum clients know
	HederaHash       string    // all 48, as the mirror node gives them
	From, To         Timestamp // of its first and last transaction
	GasUsed          int64
	Bloom            string
	Txs              []MinedTx
	Logs             []MinedLog // of all its transactions, in order
}

// MinedTx is a transaction in its block. Defaults are filled in, and From and
// To are EVM addresses where the entities have them.
type MinedTx struct {
	Tx
	Index      int
	Timestamp  Timestamp
	HederaHash string // 48 bytes
	Nonce      int64  // the sender's Ethereum nonce
	Bloom      string
}

// MinedLog is a log in its block, with its address, topics and data as the
// mirror node gives them.
type MinedLog struct {
	Log
	Index       int // counted through the block
	Timestamp   Timestamp
	ContractID  string
	BlockNumber uint64
	BlockHash   string // 32 bytes
	TxHash      string
	TxIndex     int
}

// Mine adds a block at the current time.
func (n *Node) Mine(txs ...Tx) Block { return n.MineAt(time.Now(), txs...) }

// MineLogs adds a block with one transaction that emits logs.
func (n *Node) MineLogs(logs ...Log) Block { return n.Mine(Tx{Logs: logs}) }

// MineAt adds a block that starts at t, or just after the head if that is
// later. Its transactions are a nanosecond apart. For a history in the past,
// start the chain with [NewAt].
func (n *Node) MineAt(t time.Time, txs ...Tx) Block {
	c := n.chain
	c.mu.Lock()
	defer c.mu.Unlock()

	b := &blockRow{parentHash: pad("", hederaHashSize), from: timestampOf(t), count: len(txs)}
	if len(c.blocks) > 0 {
		parent := c.head()
		b.number, b.parentHash, b.from = parent.number+1, parent.hash, max(b.from, parent.to+1)
	}
	b.to = b.from + Timestamp(max(len(txs)-1, 0))
	b.hash = hederaHash(b.parentHash, b.from)

	var blockBloom bloom
	var previous *txRow
	var logIndex int64
	for i, tx := range txs {
		row := c.newTx(b, i, tx, previous)
		txBloom := c.attachLogs(row, logIndex)
		if !tx.Synthetic && !tx.Child {
			b.gasUsed += row.GasUsed
			blockBloom.merge(&txBloom)
		}
		b.lacks |= tx.Lacks
		c.addTx(row)
		previous, logIndex = row, logIndex+int64(len(row.logs))
	}
	b.bloom = blockBloom.String()
	c.addBlock(b)
	return c.describe(b)
}

// Head returns the newest block mined, whatever this node shows.
func (n *Node) Head() Block {
	n.chain.mu.RLock()
	defer n.chain.mu.RUnlock()
	return n.chain.describe(n.chain.head())
}

func (c *chain) newTx(b *blockRow, index int, tx Tx, previous *txRow) *txRow {
	at := b.from + Timestamp(index)
	row := &txRow{block: b, consensus: at.String()}
	row.Tx, row.Index, row.Timestamp = tx, index, at

	if tx.To == "" && len(tx.Logs) > 0 {
		tx.To = tx.Logs[0].Address
	}
	row.sender = c.ensure(accountKind, cmp.Or(tx.From, "0.0.2"))
	row.receiver = c.ensure(contractKind, cmp.Or(tx.To, Address(0)))
	row.From, row.To, row.rootContract = row.sender.Address, row.receiver.Address, row.receiver.ID
	row.Result = cmp.Or(tx.Result, success)
	row.Input = encodeHex(mustDecode(tx.Input))
	row.ID = cmp.Or(tx.ID, fmt.Sprintf("%s-%d-%09d", row.sender.ID, at.Unix()-5, at%1e9))
	if !tx.Synthetic {
		row.GasUsed = cmp.Or(tx.GasUsed, defaultGasUsed)
		row.GasLimit = cmp.Or(tx.GasLimit, 2*row.GasUsed)
	}
	if !row.ran() {
		row.GasUsed = 0
	}
	if tx.Child && previous != nil {
		row.ID, row.childNumber, row.rootContract = previous.ID, previous.childNumber+1, previous.rootContract
	}

	row.HederaHash = hederaHash(b.hash, index)
	row.Hash = mustPad(cmp.Or(tx.Hash, ethereumHash(row.HederaHash)), wordSize)
	if row.isEthereum() {
		row.HederaHash = hederaHash(row.HederaHash) // unrelated to the Ethereum hash
		row.Nonce = row.sender.Nonce
		row.sender.Nonce++
	} else {
		row.HederaHash = row.Hash + row.HederaHash[len(row.Hash):]
	}
	return row
}

func (tx *txRow) isEthereum() bool { return !tx.Synthetic && !tx.Native && !tx.Child }

// attachLogs makes rows of a transaction's logs, and returns their bloom.
func (c *chain) attachLogs(tx *txRow, firstIndex int64) (all bloom) {
	given := tx.Logs
	tx.Logs = make([]Log, len(given))
	for i, l := range given {
		if len(l.Topics) > maxTopics {
			panic("simnet: a log has at most four topics")
		}
		row := &logRow{
			position: position{tx.Timestamp, firstIndex + int64(i)},
			tx:       tx,
			emitter:  c.ensure(contractKind, cmp.Or(l.Address, Address(0))),
			bloom:    "0x00",
		}
		row.Log = Log{Address: row.emitter.Address, Topics: make([]string, len(l.Topics)), Data: "0x"}
		for j, topic := range l.Topics {
			row.Topics[j] = mustPad(topic, wordSize)
		}
		if len(mustDecode(l.Data)) > 0 {
			row.Data = pad(l.Data, wordSize)
		}
		if !tx.Synthetic {
			own := bloomOf(row.Log)
			row.bloom = own.String()
			all.merge(&own)
		}
		tx.Logs[i], tx.logs = row.Log, append(tx.logs, row)
	}
	tx.Bloom = all.String()
	return all
}

func (c *chain) describe(b *blockRow) Block {
	out := Block{
		Number: uint64(b.number), Hash: ethereumHash(b.hash), ParentHash: ethereumHash(b.parentHash),
		HederaHash: b.hash, From: b.from, To: b.to, GasUsed: b.gasUsed, Bloom: b.bloom,
	}
	for _, tx := range c.txsWithin(span{int64(b.from), int64(b.to)}) {
		out.Txs = append(out.Txs, tx.MinedTx)
		for _, l := range tx.logs {
			out.Logs = append(out.Logs, MinedLog{
				Log: l.Log, Index: int(l.index), Timestamp: l.timestamp, ContractID: l.emitter.ID,
				BlockNumber: out.Number, BlockHash: out.Hash, TxHash: tx.Hash, TxIndex: tx.Index,
			})
		}
	}
	return out
}

func (c *chain) txsWithin(s span) []*txRow {
	return within(c.txs, s, func(tx *txRow) int64 { return int64(tx.Timestamp) })
}
