package eth

// Header is a block without its transactions. Hedera has no miners, uncles or
// tries, so the fields that describe those are constants: see [NewHeader].
type Header struct {
	Number        Quantity `json:"number"`
	Hash          Hash     `json:"hash"`
	ParentHash    Hash     `json:"parentHash"`
	Timestamp     Quantity `json:"timestamp"`
	Size          Quantity `json:"size"`
	GasLimit      Quantity `json:"gasLimit"`
	GasUsed       Quantity `json:"gasUsed"`
	BaseFeePerGas *Big     `json:"baseFeePerGas,omitempty"`
	LogsBloom     Bloom    `json:"logsBloom"`

	// TransactionsRoot is [EmptyTrie] or the block's hash. Go's client
	// refuses a block where that disagrees with the transactions.
	TransactionsRoot Hash `json:"transactionsRoot"`

	Difficulty      Quantity `json:"difficulty"`
	TotalDifficulty Quantity `json:"totalDifficulty"`
	ExtraData       Bytes    `json:"extraData"`
	Miner           Address  `json:"miner"`
	MixHash         Hash     `json:"mixHash"`
	Nonce           string   `json:"nonce"`
	ReceiptsRoot    Hash     `json:"receiptsRoot"`
	Sha3Uncles      Hash     `json:"sha3Uncles"`
	StateRoot       Hash     `json:"stateRoot"`
	WithdrawalsRoot Hash     `json:"withdrawalsRoot"`
}

// NewHeader returns a header that has its constants.
func NewHeader() Header {
	return Header{Nonce: "0x0000000000000000", Sha3Uncles: Keccak(encodeList()), StateRoot: EmptyTrie(), WithdrawalsRoot: EmptyTrie()}
}

// EmptyTrie returns the root hash of a trie with nothing in it.
func EmptyTrie() Hash { return Keccak(encodeBytes(nil)) }

// Block is a header and its transactions, as hashes or in full.
type Block[T Hash | *Transaction] struct {
	Header
	Transactions []T     `json:"transactions"`
	Uncles       [0]Hash `json:"uncles"`
	Withdrawals  [0]Hash `json:"withdrawals"`

	// Incomplete says that the mirror node has announced more of it than it has shown.
	Incomplete bool `json:"incomplete,omitempty"`
}

// NewBlock joins a header and its transactions.
func NewBlock[T Hash | *Transaction](header Header, transactions []T) *Block[T] {
	header.TransactionsRoot = header.Hash
	if len(transactions) == 0 {
		header.TransactionsRoot, transactions = EmptyTrie(), []T{}
	}
	return &Block[T]{Header: header, Transactions: transactions}
}
