package eth

import "math/big"

// Big is a number of any size, written as unpadded hex.
type Big big.Int

// MarshalText implements [encoding.TextMarshaler].
func (b *Big) MarshalText() ([]byte, error) { return (*big.Int)(b).Append([]byte("0x"), 16), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (b *Big) UnmarshalText(text []byte) error { return (*big.Int)(b).UnmarshalText(text) }

// Placement is what a transaction and its receipt have in common.
type Placement struct {
	BlockNumber      Quantity `json:"blockNumber"`
	BlockHash        Hash     `json:"blockHash"`
	TransactionIndex Quantity `json:"transactionIndex"`
	Type             Quantity `json:"type"`
	From             Address  `json:"from"`
	To               *Address `json:"to"` // nil for a deployment

	// The parties' other addresses, as in [Log].
	FromLongZero Address `json:"-"`
	ToLongZero   Address `json:"-"`
}

// Transaction is a transaction in a block.
type Transaction struct {
	Hash Hash `json:"hash"`
	Placement
	Nonce    Quantity `json:"nonce"`
	Value    *Big     `json:"value"`
	Input    Bytes    `json:"input"`
	Gas      Quantity `json:"gas"`
	GasPrice *Big     `json:"gasPrice"`
	ChainID  *Big     `json:"chainId,omitempty"`
	V        Quantity `json:"v"`
	R        *Big     `json:"r"`
	S        *Big     `json:"s"`

	// Of typed transactions only.
	YParity              *Quantity `json:"yParity,omitempty"`
	AccessList           *[0]Hash  `json:"accessList,omitempty"`
	MaxFeePerGas         *Big      `json:"maxFeePerGas,omitempty"`
	MaxPriorityFeePerGas *Big      `json:"maxPriorityFeePerGas,omitempty"`
}

// Receipt is what came of a transaction.
type Receipt struct {
	TransactionHash Hash `json:"transactionHash"`
	Placement
	Status            Quantity `json:"status"`
	Result            string   `json:"result"` // Hedera's name for the outcome
	ContractAddress   *Address `json:"contractAddress"`
	GasUsed           Quantity `json:"gasUsed"`
	CumulativeGasUsed Quantity `json:"cumulativeGasUsed"`
	EffectiveGasPrice *Big     `json:"effectiveGasPrice"`
	Logs              []*Log   `json:"logs"`
	LogsBloom         Bloom    `json:"logsBloom"`
}
