package chain

import (
	"context"
	"math/big"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/mirror"
)

// record is a transaction in its block. A transaction and a receipt are both made from it.
type record struct {
	mirror.Result
	blockNumber   uint64
	blockHash     eth.Hash
	index         uint64
	cumulativeGas uint64
	synthetic     bool
}

// newRecords places the results of a block, from its first on. One that has no
// index is given the index after its predecessor's.
func newRecords(block mirror.Block, results []mirror.Result) (records []*record) {
	var index, gas uint64
	for _, result := range results {
		if gas += result.GasUsed; result.TransactionIndex != nil {
			index = *result.TransactionIndex
		}
		records = append(records, &record{Result: result, blockNumber: block.Number, blockHash: block.Hash.Hash(), index: index, cumulativeGas: gas})
		index++
	}
	return records
}

// syntheticRecord stands in for a native transaction, of which the EVM knows
// only its logs. It is addressed to the token.
func syntheticRecord(block mirror.Block, log mirror.Log) *record {
	return &record{
		Result: mirror.Result{
			Timestamp: log.Timestamp, Hash: log.TransactionHash, Result: "SUCCESS", Status: "0x1",
			To: log.Address, Address: log.Address, ContractID: log.ContractID,
		},
		blockNumber: block.Number, blockHash: block.Hash.Hash(), index: uint64(quantity(log.TransactionIndex)), synthetic: true,
	}
}

// deploys reports whether the transaction created the contract that it names.
// A transfer that creates an account lists it too, but has a value and no code.
func (r *record) deploys() bool {
	return slices.Contains(r.Created, r.ContractID) && (len(r.Input) > 0 || r.Amount.IsZero())
}

func (c *Chain) placement(ctx context.Context, r *record) (p eth.Placement, err error) {
	p = eth.Placement{
		BlockNumber: eth.Quantity(r.blockNumber), BlockHash: r.blockHash,
		TransactionIndex: eth.Quantity(r.index), Type: eth.Quantity(r.Type),
	}
	var from, to mirror.Party
	if len(r.From) > 0 {
		if from, err = c.party(ctx, r.From.Address()); err != nil {
			return p, err
		}
	}
	if len(r.To) > 0 && !r.deploys() {
		to, err = c.recipient(ctx, r)
		p.To = &to.EVM
	}
	p.From, p.FromLongZero, p.ToLongZero = from.EVM, from.LongZero, to.LongZero
	return p, err
}

func (c *Chain) recipient(ctx context.Context, r *record) (mirror.Party, error) {
	to := r.To.Address()
	longZero, ok := r.ContractID.LongZero()
	// The result names its contract both ways, which saves a lookup. But for
	// an account, its address is long-zero whether or not it has another.
	if evm := r.Address.Address(); ok && len(r.Address) > 0 && !evm.IsLongZero() && (to == evm || to == longZero) {
		return mirror.Party{EVM: evm, LongZero: longZero}, nil
	}
	return c.party(ctx, to)
}

func (c *Chain) transaction(ctx context.Context, r *record) (*eth.Transaction, error) {
	placement, err := c.placement(ctx, r)
	tx := &eth.Transaction{
		Hash: r.Hash.Hash(), Placement: placement, Nonce: eth.Quantity(r.Nonce),
		Value: (*eth.Big)(r.Amount.Int()), Input: eth.Bytes(r.Input),
		Gas: eth.Quantity(r.GasLimit), GasPrice: c.priceOf(ctx, r),
		V: eth.Quantity(r.V.Int().Uint64()), R: (*eth.Big)(number(r.R)), S: (*eth.Big)(number(r.S)),
	}
	chainID := number(r.ChainID)
	if chainID.Sign() > 0 {
		tx.ChainID = (*eth.Big)(chainID)
	}
	// The mirror node gives v as a parity or as it was signed, whatever the type.
	switch signed := r.Signed(); {
	case r.Type > 0:
		if tx.V > 1 {
			tx.V = (tx.V + 1) % 2
		}
		tx.YParity, tx.AccessList = &tx.V, &[0]eth.Hash{}
	case signed && tx.V <= 1 && chainID.Sign() > 0:
		tx.V += eth.Quantity(2*chainID.Uint64() + 35) // EIP-155
	case signed && tx.V <= 1:
		tx.V += 27
	}
	if r.Type >= 2 {
		tx.MaxFeePerGas, tx.MaxPriorityFeePerGas = (*eth.Big)(number(r.MaxFeePerGas)), (*eth.Big)(number(r.MaxPriorityFeePerGas))
	}
	return tx, err
}

// priceOf returns the gas price that a transaction named, or else the network's.
func (c *Chain) priceOf(ctx context.Context, r *record) *eth.Big {
	if price := number(r.GasPrice); price.Sign() > 0 {
		return (*eth.Big)(price)
	}
	return weibars(c.networkGasPrice(ctx))
}

// receipt returns the receipt of a record whose Logs are filled in.
func (c *Chain) receipt(ctx context.Context, r *record) (*eth.Receipt, error) {
	placement, err := c.placement(ctx, r)
	receipt := &eth.Receipt{
		TransactionHash: r.Hash.Hash(), Placement: placement, Result: r.Result.Result,
		GasUsed: eth.Quantity(r.GasUsed), CumulativeGasUsed: eth.Quantity(r.cumulativeGas),
		EffectiveGasPrice: c.priceOf(ctx, r), Logs: []*eth.Log{}, LogsBloom: r.Bloom.Bloom(),
	}
	if r.Succeeded() {
		receipt.Status = 1
	}
	if r.deploys() {
		receipt.ContractAddress = new(r.Address.Address())
	}
	for _, row := range r.Logs {
		row.Timestamp, row.TransactionHash, row.TransactionIndex = r.Timestamp, r.Hash, &r.index
		receipt.Logs = append(receipt.Logs, newLog(row, placement.BlockNumber, placement.BlockHash))
	}
	if receipt.LogsBloom == (eth.Bloom{}) {
		receipt.LogsBloom = bloomOf(r.Logs)
	}
	return receipt, err
}

// convertAll converts records several at a time, as each may need lookups.
func convertAll[T any](ctx context.Context, records []*record, convert func(context.Context, *record) (T, error)) ([]T, error) {
	out := make([]T, len(records))
	return out, lookUp(ctx, len(records), func(ctx context.Context, i int) (err error) {
		out[i], err = convert(ctx, records[i])
		return err
	})
}

func number(n mirror.Number) *big.Int { return n.Int() }
