package eth

import "math/big"

// Big is a number of any size, written as unpadded hex.
type Big big.Int

// MarshalText implements [encoding.TextMarshaler].
func (b *Big) MarshalText() ([]byte, error) { return (*big.Int)(b).Append([]byte("0x"), 16), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (b *Big) UnmarshalText(text []byte) error { return (*big.Int)(b).UnmarshalText(text) }

// The types of transaction. Each has the fields of the one before, and more.
const (
	LegacyType     = 0
	AccessListType = 1 // EIP-2930
	DynamicFeeType = 2 // EIP-1559
	SetCodeType    = 4 // EIP-7702
)

// Placement is what a transaction and its receipt have in common.
type Placement struct {
	BlockNumber      Quantity `json:"blockNumber"`
	BlockHash        Hash     `json:"blockHash"`
	TransactionIndex Quantity `json:"transactionIndex"`
	Type             Quantity `json:"type"`
	From             Address  `json:"from"`
	To               *Address `json:"to"` // nil for a deployment

	// The parties' other addresses, by which filters find them too. That is
	// the long-zero one, unless the transaction was signed to it.
	OtherFrom Address `json:"-"`
	OtherTo   Address `json:"-"`
}

// Transaction is a transaction in a block.
type Transaction struct {
	Hash Hash `json:"hash"`
	Placement
	BlockTimestamp Quantity `json:"blockTimestamp"`
	Nonce          Quantity `json:"nonce"`
	Value          *Big     `json:"value"`
	Input          Bytes    `json:"input"`
	Gas            Quantity `json:"gas"`
	GasPrice       *Big     `json:"gasPrice"`
	ChainID        *Big     `json:"chainId,omitempty"`
	V              *Big     `json:"v"`
	R              *Big     `json:"r"`
	S              *Big     `json:"s"`

	// Of typed transactions only.
	YParity              *Big            `json:"yParity,omitempty"`
	AccessList           []Access        `json:"accessList,omitzero"`
	MaxFeePerGas         *Big            `json:"maxFeePerGas,omitempty"`
	MaxPriorityFeePerGas *Big            `json:"maxPriorityFeePerGas,omitempty"`
	AuthorizationList    []Authorization `json:"authorizationList,omitzero"`
}

// Access is an entry of an access list.
type Access struct {
	Address     Address `json:"address"`
	StorageKeys []Hash  `json:"storageKeys"`
}

// Authorization is an account's consent to run the code at an address.
type Authorization struct {
	ChainID *Big     `json:"chainId"`
	Address Address  `json:"address"`
	Nonce   Quantity `json:"nonce"`
	YParity Quantity `json:"yParity"`
	R       *Big     `json:"r"`
	S       *Big     `json:"s"`
}
