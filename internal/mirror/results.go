package mirror

import (
	"context"
	"slices"

	"subrelay/internal/eth"
)

// ResultIndex is the index of a contract result's position: before its logs.
const ResultIndex = -1

// Result is a contract result: a transaction that reached the EVM, or was meant
// to. Amounts and prices are in tinybars.
type Result struct {
	Timestamp        Timestamp `json:"timestamp"`
	Hash             Hex       `json:"hash"`
	BlockHash        Hex       `json:"block_hash"`
	BlockNumber      *uint64   `json:"block_number"`
	TransactionIndex *uint64   `json:"transaction_index"`

	From       Hex        `json:"from"`    // long-zero, mostly
	To         Hex        `json:"to"`      // likewise
	Address    Hex        `json:"address"` // of ContractID
	ContractID EntityID   `json:"contract_id"`
	Created    []EntityID `json:"created_contract_ids"`

	Amount   int64  `json:"amount"`
	Input    Hex    `json:"function_parameters"`
	GasLimit uint64 `json:"gas_limit"`
	GasUsed  uint64 `json:"gas_used"`
	Result   string `json:"result"`
	Status   string `json:"status"`
	Bloom    Hex    `json:"bloom"`

	// Of Ethereum transactions only.
	Type                 uint64 `json:"type"`
	ChainID              Hex    `json:"chain_id"`
	Nonce                uint64 `json:"nonce"`
	GasPrice             Hex    `json:"gas_price"`
	MaxFeePerGas         Hex    `json:"max_fee_per_gas"`
	MaxPriorityFeePerGas Hex    `json:"max_priority_fee_per_gas"`
	V                    uint64 `json:"v"`
	R                    Hex    `json:"r"`
	S                    Hex    `json:"s"`

	// Logs comes only from [Client.Result], without block or transaction fields.
	Logs []Log `json:"logs"`
}

// Position returns the result's place in the chain.
func (r Result) Position() Position { return Position{r.Timestamp, ResultIndex} }

// Succeeded reports whether the transaction did.
func (r Result) Succeeded() bool { return r.Status == "0x1" }

func (r Result) valid() bool { return r.Timestamp != 0 }

type resultList struct {
	Results []Result `json:"results"`
	links
}

func (l resultList) rows() []Result { return l.Results }
func (l resultList) valid() bool {
	return l.Results != nil && !slices.ContainsFunc(l.Results, func(r Result) bool { return !r.valid() })
}

// Results returns the first page of the top-level results in span.
func (c *Client) Results(ctx context.Context, span Span) (Page[Result], error) {
	return list[Result, resultList](ctx, c, listRequest("contracts/results", since(span.After, ResultIndex)), span)
}

// Result returns the result of the transaction with the given hash.
func (c *Client) Result(ctx context.Context, hash eth.Hash) (Result, error) {
	return lookup[Result](ctx, c, "contracts/results/{id}", hash.String(), nil)
}
