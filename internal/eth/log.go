package eth

// Log is an event that a contract or a token emitted.
type Log struct {
	Address          Address  `json:"address"`
	Topics           []Hash   `json:"topics"`
	Data             Bytes    `json:"data"`
	BlockNumber      Quantity `json:"blockNumber"`
	BlockHash        Hash     `json:"blockHash"`
	BlockTimestamp   Quantity `json:"blockTimestamp"`
	TransactionHash  Hash     `json:"transactionHash"`
	TransactionIndex Quantity `json:"transactionIndex"`
	LogIndex         Quantity `json:"logIndex"`
	Removed          bool     `json:"removed"` // always false: Hedera's blocks are final

	// LongZero is the emitter's other address. It equals Address for an
	// emitter that has no EVM address of its own.
	LongZero Address `json:"-"`
}
