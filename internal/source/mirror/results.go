package mirror

import (
	"context"
	"math/rand/v2"

	"subrelay/internal/eth"
)

// ResultIndex is the index of a contract result's position: before its logs.
const ResultIndex = -1

// Result is a contract result: a transaction that reached the EVM, or was meant
// to. Amounts and prices are in weibars.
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

	Amount   Number `json:"amount"`
	Input    Hex    `json:"function_parameters"`
	GasLimit uint64 `json:"gas_limit"`
	GasUsed  uint64 `json:"gas_used"`
	Result   string `json:"result"`
	Status   string `json:"status"`
	Bloom    Hex    `json:"bloom"`

	// Of Ethereum transactions only.
	Type                 uint64          `json:"type"`
	ChainID              Number          `json:"chain_id"`
	Nonce                uint64          `json:"nonce"`
	GasPrice             Number          `json:"gas_price"`
	MaxFeePerGas         Number          `json:"max_fee_per_gas"`
	MaxPriorityFeePerGas Number          `json:"max_priority_fee_per_gas"`
	V                    Number          `json:"v"`
	R                    Number          `json:"r"`
	S                    Number          `json:"s"`
	AccessList           AccessList      `json:"access_list"`
	Authorizations       []Authorization `json:"authorization_list"`

	// Exact is set if the mirror node gave weibars. If not, it has cut each
	// amount and price to whole tinybars.
	Exact bool `json:"-"`

	// Logs comes only from [Client.Result], without block or transaction fields.
	Logs []Log `json:"logs"`
}

// Position returns the result's place in the chain.
func (r Result) Position() Position { return Position{Time: r.Timestamp, Index: ResultIndex} }

// Succeeded reports whether the transaction did.
func (r Result) Succeeded() bool { return r.Status == "0x1" }

// Signed reports whether the result has the signature of an Ethereum transaction.
func (r Result) Signed() bool { return !r.R.IsZero() || !r.S.IsZero() }

type resultList struct {
	Results []resultRow `json:"results"`
	links
}

func (l *resultList) valid() bool              { return l.Results != nil }
func (l *resultList) size() int                { return len(l.Results) }
func (l *resultList) row(i int) listed[Result] { return &l.Results[i] }

func (l *resultList) inspect(_ *Client, req request) {
	for i := range l.Results {
		l.Results[i].check(req)
	}
}

// Results returns the first page of the results in span, with those of
// children and of scheduled calls. A node whose head is short of the span's
// end does not answer it.
func (c *Client) Results(ctx context.Context, span Span) (Page[Result], error) {
	query := since(span.After, ResultIndex)
	query.Set("internal", "true")
	return list[Result, resultList](ctx, c, request{route: "contracts/results", query: query, needs: span.Through, priced: true}, span)
}

// Result returns the result of the transaction with the given hash.
func (c *Client) Result(ctx context.Context, hash eth.Hash) (Result, error) {
	return c.result(ctx, hash, hash.String())
}

// ResultAfresh is [Client.Result] past a cache in front of the mirror node,
// which may keep an answer for ten minutes. It spells the hash in random case.
func (c *Client) ResultAfresh(ctx context.Context, hash eth.Hash) (Result, error) {
	spelling := []byte(hash.String())
	for i, digit := range spelling {
		if 'a' <= digit && digit <= 'f' && rand.N(2) == 0 {
			spelling[i] -= 'a' - 'A'
		}
	}
	return c.result(ctx, hash, string(spelling))
}

func (c *Client) result(ctx context.Context, hash eth.Hash, spelling string) (Result, error) {
	row, _, err := get[resultRow](ctx, c, request{route: "contracts/results/{id}", id: spelling, priced: true, prunable: true})
	if err != nil {
		return Result{}, err
	}
	if len(row.Hash) == 0 {
		row.Hash = hash[:]
	}
	if row.Timestamp == 0 {
		row.Timestamp, err = c.guessTime(ctx, &row, row.BlockNumber)
	}
	return row.Result, err
}
