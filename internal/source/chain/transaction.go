package chain

import (
	"context"
	"math/big"
	"slices"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
)

// transaction puts an execution in Ethereum's form.
func (c *Chain) transaction(ctx context.Context, r *execution) (*eth.Transaction, error) {
	tx := r.asSigned()
	placement, err := c.placement(ctx, r)
	if err != nil {
		return nil, err
	}
	tx.Placement, tx.BlockTimestamp = placement, eth.Quantity(r.block.Timestamp.From.Seconds())
	if !r.Signed() || r.Type >= eth.DynamicFeeType { // it named no price
		tx.GasPrice, err = c.gasPrice(ctx, r.block)
	}
	return tx, err
}

// asSigned returns the fields that a transaction's hash is made of, but for its recipient.
func (r *execution) asSigned() *eth.Transaction {
	tx := &eth.Transaction{
		Hash: r.hash, Nonce: eth.Quantity(r.Nonce), Value: bigOf(r.Amount), Input: eth.Bytes(r.Input),
		Gas: eth.Quantity(r.GasLimit), GasPrice: bigOf(r.GasPrice), V: r.v(), R: bigOf(r.R), S: bigOf(r.S),
	}
	tx.Type = eth.Quantity(r.Type)
	if r.Type != eth.LegacyType || r.ChainID.Int().Sign() > 0 && !isUnprotected(tx.V) {
		tx.ChainID = bigOf(r.ChainID)
	}
	if r.Type >= eth.AccessListType {
		tx.YParity, tx.AccessList = tx.V, accessList(r.AccessList)
	}
	if r.Type >= eth.DynamicFeeType {
		tx.MaxFeePerGas, tx.MaxPriorityFeePerGas = bigOf(r.MaxFeePerGas), bigOf(r.MaxPriorityFeePerGas)
	}
	if r.Type == eth.SetCodeType {
		tx.AuthorizationList = authorizationList(r.Authorizations)
	}
	return tx
}

// The v of a legacy transaction is its parity plus one of these.
const (
	unprotectedV = 27
	protectedV   = 35 // and twice the chain id (EIP-155)
)

// v returns v as the transaction's type has it. The mirror node gives it as a
// parity or in the legacy form, whatever the type.
func (r *execution) v() *eth.Big {
	v, chainID := r.V.Int(), r.ChainID.Int()
	switch isParity := v.BitLen() <= 1; {
	case r.Type != eth.LegacyType && !isParity:
		v.SetUint64(uint64(1 - v.Bit(0)))
	case r.Type != eth.LegacyType || !isParity || !r.Signed():
	case chainID.Sign() > 0:
		v.Add(v, chainID.Lsh(chainID, 1)).Add(v, big.NewInt(protectedV))
	default:
		v.Add(v, big.NewInt(unprotectedV))
	}
	return (*eth.Big)(v)
}

func isUnprotected(v *eth.Big) bool {
	n := (*big.Int)(v)
	return n.IsInt64() && (n.Int64() == unprotectedV || n.Int64() == unprotectedV+1)
}

func accessList(rows []mirror.Access) []eth.Access {
	list := make([]eth.Access, len(rows))
	for i, row := range rows {
		list[i] = eth.Access{Address: row.Address.Address(), StorageKeys: hashesOf(row.StorageKeys)}
	}
	return list
}

func authorizationList(rows []mirror.Authorization) []eth.Authorization {
	list := make([]eth.Authorization, len(rows))
	for i, row := range rows {
		list[i] = eth.Authorization{
			ChainID: bigOf(row.ChainID), Address: row.Address.Address(), Nonce: eth.Quantity(row.Nonce),
			YParity: eth.Quantity(row.YParity), R: bigOf(row.R), S: bigOf(row.S),
		}
	}
	return list
}

// deploys reports whether the transaction has no recipient. The result of one
// names the new contract as its recipient, and the result of a transfer lists an
// account that it made among the contracts created.
func (r *execution) deploys() bool {
	longZero, named := r.ContractID.LongZero()
	created := named && slices.Contains(r.Created, r.ContractID)
	switch {
	case len(r.To) == 0:
		return true
	case r.name == contractCall || r.name == contractCreate:
		return r.name == contractCreate
	case !r.Signed():
		return created
	case !named || r.To.Address() != longZero: // then it is the one that was signed
		return false
	}
	// Only its hash tells a failed deployment from a call to a long-zero address.
	return created || r.asSigned().Digest() == r.hash
}

func (c *Chain) placement(ctx context.Context, r *execution) (eth.Placement, error) {
	p := eth.Placement{
		BlockNumber: eth.Quantity(r.block.Number), BlockHash: r.block.Hash.Hash(),
		TransactionIndex: eth.Quantity(r.index), Type: eth.Quantity(r.Type),
	}
	if r.role == native { // they come by the hundred, so they must cost no lookups
		p.From, p.To = r.From.Address(), new(r.To.Address())
		return p, nil
	}
	if len(r.From) > 0 {
		from, err := c.party(ctx, r.From.Address())
		if err != nil {
			return p, err
		}
		p.From, p.OtherFrom = from.EVM, from.LongZero
	}
	if r.deploys() {
		return p, nil
	}
	to, err := c.recipient(ctx, r)
	p.To, p.OtherTo = &to.EVM, to.LongZero
	if r.Signed() && r.To.Address() == to.LongZero {
		p.To, p.OtherTo = &to.LongZero, to.EVM
	}
	return p, err
}

func (c *Chain) recipient(ctx context.Context, r *execution) (mirror.Party, error) {
	to := r.To.Address()
	longZero, ok := r.ContractID.LongZero()
	// The result names its contract both ways, which saves a lookup. But for
	// an account, its address is long-zero whether or not it has another.
	if evm := r.Address.Address(); ok && len(r.Address) > 0 && !evm.IsLongZero() && (to == evm || to == longZero) {
		return mirror.Party{EVM: evm, LongZero: longZero}, nil
	}
	party, err := c.party(ctx, to)
	if !to.IsLongZero() {
		party.EVM = to
	}
	return party, err
}

// receipt returns the receipt of an execution.
func (c *Chain) receipt(ctx context.Context, r *execution) (*eth.Receipt, error) {
	placement, err := c.placement(ctx, r)
	if err != nil {
		return nil, err
	}
	receipt := &eth.Receipt{
		TransactionHash: r.hash, Placement: placement, Result: r.Result.Result,
		GasUsed: eth.Quantity(r.gasUsed()), CumulativeGasUsed: eth.Quantity(r.cumulativeGas),
		Logs: make([]*eth.Log, len(r.logs)), LogsBloom: eth.BloomOf(r.logs), Incomplete: r.lacksLogs || r.lacksGas,
	}
	if r.Succeeded() {
		receipt.Status = 1
	}
	if placement.To == nil && len(r.Address) > 0 && r.role != rejected {
		receipt.ContractAddress = new(r.Address.Address())
	}
	for i, shared := range r.logs {
		log := *shared
		log.TransactionHash, log.TransactionIndex = r.hash, placement.TransactionIndex
		receipt.Logs[i] = &log
	}
	receipt.EffectiveGasPrice, err = c.gasPrice(ctx, r.block)
	return receipt, err
}

// convertAll converts executions several at a time, as each may need lookups.
func convertAll[T any](ctx context.Context, executions []*execution, convert func(context.Context, *execution) (T, error)) ([]T, error) {
	out := make([]T, len(executions))
	return out, lookUp(ctx, len(executions), func(ctx context.Context, i int) (err error) {
		out[i], err = convert(ctx, executions[i])
		return err
	})
}

func bigOf(n mirror.Number) *eth.Big { return (*eth.Big)(n.Int()) }

func hashesOf(values []mirror.Hex) []eth.Hash {
	hashes := make([]eth.Hash, len(values))
	for i, value := range values {
		hashes[i] = value.Hash()
	}
	return hashes
}
