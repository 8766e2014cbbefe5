package simnet

import (
	"cmp"
	"math/big"
	"time"
)

const (
	success      = "SUCCESS"
	wrongNonce   = "WRONG_NONCE"
	payerTooPoor = "INSUFFICIENT_PAYER_BALANCE"

	accountCreation = "CRYPTOCREATEACCOUNT"
	atomicBatch     = "ATOMICBATCH"

	treasury       = "0.0.2"
	scheduledNonce = 53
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
	// Payer is the account in the transaction's id. It defaults to the sender,
	// and to 0.0.2 if the transaction is refused.
	Payer string

	Logs     []Log
	Result   string   // Hedera's status name; SUCCESS by default
	Hash     string   // 32 bytes; made up by default
	ID       string   // 0.0.N-seconds-nanos; made up by default
	Input    string   // call data
	Amount   int64    // tinybars; reported, but no balance moves
	Value    *big.Int // weibars, of any size, in place of Amount
	GasUsed  int64    // 50,000 by default; none if it never runs
	GasLimit int64    // twice GasUsed by default

	Synthetic bool // a native token transfer: it has logs, but no contract result
	Native    bool // a Hedera contract call, whose Ethereum fields are null
	Child     bool // made by the transaction before it, whose id it shares
	Create    bool // deploys To, unless it fails
	Scheduled bool // a Hedera contract call that a schedule set off
	Batched   bool // inside an atomic batch, which is mined before the first of a run of these
	Refused   bool // turned down before the EVM; its Result is INSUFFICIENT_PAYER_BALANCE by default

	// CreatesAccount makes To a new account, whose creation is mined just before.
	CreatesAccount bool

	// Signed gives an Ethereum transaction the fields that were signed. With it,
	// a result names its receiver as To spells it.
	Signed *Signed

	// Type is the name of a transaction outside the EVM, such as TOKENASSOCIATE.
	// It implies Synthetic, and so do Message, Credits and NFTs.
	Type    string
	Message *Message
	Credits []Credit      // besides the fee; tokens get Transfer logs, but no balance moves
	NFTs    []NFTTransfer // these get Transfer logs too
	Entity  string        // its entity_id, where that is not the receiver or the topic
	Memo    string

	// Late keeps it from showing, with its logs and its message, until
	// [Node.Reveal]. Later transactions show.
	Late bool

	// Lacks names what its records never get. See [Node.Omit] for a passing lack.
	Lacks Fields
}

// Ran reports whether a transaction got as far as running. One that is refused
// or has the wrong nonce does not.
func (tx Tx) Ran() bool { return !tx.Refused && tx.Result != wrongNonce }

func (tx Tx) isEthereum() bool { return !tx.Synthetic && !tx.Native && !tx.Child && !tx.Scheduled }

// Block is a mined block, as the version of the node that returned it gives it.
type Block struct {
	Number           uint64
	Hash, ParentHash string    // the 32 bytes that Ethereum clients know
	HederaHash       string    // all 48, as the mirror node gives them
	From, To         Timestamp // of its first and last transaction
	GasUsed          int64
	GasPrice         int64 // the network's, in tinybars
	Bloom            string
	Txs              []MinedTx  // one for each that was given
	Logs             []MinedLog // of all its transactions, in order
}

// MinedTx is a transaction in its block. Defaults are filled in, and From, To
// and Payer are EVM addresses where the entities have them.
type MinedTx struct {
	Tx
	Index      int // or NoIndex
	Timestamp  Timestamp
	HederaHash string // 48 bytes
	Nonce      int64  // the sender's Ethereum nonce
	Bloom      string

	// Of a message that its topic took.
	Sequence    int64
	RunningHash []byte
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
	return c.describe(c.mine(t, txs), n.view.version)
}

func (c *chain) mine(t time.Time, txs []Tx) *blockRow {
	b := &blockRow{parentHash: pad("", hederaHashSize), from: timestampOf(t), gasPrice: c.gasPrice}
	if len(c.blocks) > 0 {
		parent := c.head()
		b.number, b.parentHash, b.from = parent.number+1, parent.hash, max(b.from, parent.to+1)
	}
	b.hash = hederaHash(b.parentHash, b.from)

	var blockBloom bloom
	var logIndex int64
	rows := c.newTxs(b, txs)
	for _, row := range rows {
		txBloom := c.attachLogs(row, logIndex)
		if !row.Synthetic && !row.Child {
			b.gasUsed += row.GasUsed
			blockBloom.merge(&txBloom)
		}
		b.lacks |= row.Lacks
		c.addTx(row)
		logIndex += int64(len(row.logs))
	}
	numberForEVM(rows)
	b.count, b.to = len(rows), b.from+Timestamp(max(len(rows)-1, 0))
	b.bloom = blockBloom.String()
	c.addBlock(b)
	return b
}

// Head returns the newest block mined, whatever this node shows.
func (n *Node) Head() Block {
	n.chain.mu.RLock()
	defer n.chain.mu.RUnlock()
	return n.chain.describe(n.chain.head(), n.view.version)
}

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
	if tx.Ran() && !tx.Synthetic { // the EVM gives all 256 bytes, even if they are zero
		tx.Bloom = encodeHex(all[:])
	}
	return all
}

func (c *chain) describe(b *blockRow, version Version) Block {
	out := Block{
		Number: uint64(b.number), Hash: ethereumHash(b.hash), ParentHash: ethereumHash(b.parentHash),
		HederaHash: b.hash, From: b.from, To: b.to, GasUsed: b.gasUsed, GasPrice: b.gasPrice, Bloom: b.bloom,
	}
	for _, tx := range c.txsWithin(span{int64(b.from), int64(b.to)}) {
		if tx.implied != "" {
			continue
		}
		mined, owner := tx.MinedTx, version.owner(tx)
		mined.Index = version.index(tx)
		out.Txs = append(out.Txs, mined)
		for _, l := range tx.logs {
			out.Logs = append(out.Logs, MinedLog{
				Log: l.Log, Index: int(l.index), Timestamp: owner.Timestamp, ContractID: l.emitter.ID,
				BlockNumber: out.Number, BlockHash: out.Hash, TxHash: owner.Hash, TxIndex: mined.Index,
			})
		}
	}
	return out
}

func (c *chain) txsWithin(s span) []*txRow {
	return within(c.txs, s, func(tx *txRow) int64 { return int64(tx.Timestamp) })
}
