package simnet

import (
	"cmp"
	"fmt"
	"math/big"
	"slices"
)

// ChainID is the chain id in the simulated Ethereum transactions.
const ChainID = 298

// Signed holds the fields of an Ethereum transaction that [Tx] lacks. The
// simulator checks no signature and works out no hash: give that in Tx.Hash.
type Signed struct {
	Type           int
	ChainID, Nonce uint64 // a ChainID of 0 is from before EIP-155

	// In weibars. Those that the type does not have are left out of a result.
	GasPrice, MaxFeePerGas, MaxPriorityFeePerGas *big.Int

	V, R, S        *big.Int
	AccessList     []Access
	Authorizations []Authorization
}

// Access is an entry of an access list.
type Access struct {
	Address     string
	StorageKeys []string
}

// Authorization is an entry of a type 4 transaction's authorization list.
type Authorization struct {
	ChainID, Nonce uint64
	Address        string
	YParity        int
	R, S           *big.Int
}

// addSigned adds an Ethereum transaction's own fields to its result.
func (c *call) addSigned(o object, tx *txRow) {
	s := tx.Signed
	if s == nil {
		s = &Signed{Type: 2, ChainID: ChainID, Nonce: uint64(tx.Nonce), MaxFeePerGas: weibars(tx.block.gasPrice), V: big.NewInt(1)}
		o["r"], o["s"] = tx.Hash, "0x1"+tx.Hash[3:] // well-formed, but no real signature
	} else {
		o["r"], o["s"] = bytesField(s.R), bytesField(s.S)
	}
	o["type"], o["nonce"], o["v"] = s.Type, s.Nonce, s.V

	o["chain_id"] = "0x"
	if s.ChainID != 0 {
		o["chain_id"] = fmt.Sprintf("%#x", s.ChainID)
	}
	o["gas_price"], o["max_fee_per_gas"], o["max_priority_fee_per_gas"] = "0x", "0x", "0x"
	if s.Type < 2 {
		o["gas_price"] = c.feeField(s.GasPrice)
	} else {
		o["max_fee_per_gas"], o["max_priority_fee_per_gas"] = c.feeField(s.MaxFeePerGas), c.feeField(s.MaxPriorityFeePerGas)
	}

	if c.view.version == V0145 {
		o["access_list"] = encodeHex(accessRLP(s.AccessList))
		return
	}
	o["access_list"], o["authorization_list"] = renderAll(s.AccessList, Access.render), renderAll(s.Authorizations, Authorization.render)
}

// bytesField renders a number as it was signed: in as few bytes as hold it.
func bytesField(n *big.Int) string { return encodeHex(cmp.Or(n, new(big.Int)).Bytes()) }

func (a Access) render() object {
	keys := make([]string, len(a.StorageKeys))
	for i, key := range a.StorageKeys {
		keys[i] = mustPad(key, wordSize)
	}
	return object{"address": mustPad(a.Address, addressSize), "storage_keys": keys}
}

func (a Authorization) render() object {
	return object{
		"address":  mustPad(a.Address, addressSize),
		"chain_id": fmt.Sprintf("%#x", a.ChainID),
		"nonce":    a.Nonce,
		"r":        bytesField(a.R),
		"s":        bytesField(a.S),
		"y_parity": a.YParity,
	}
}

// The first byte of an empty string and of an empty list, in RLP.
const (
	rlpString = 0x80
	rlpList   = 0xc0
)

// accessRLP joins the RLP of the entries, with no header for the list.
func accessRLP(entries []Access) (joined []byte) {
	for _, entry := range entries {
		var keys []byte
		for _, key := range entry.StorageKeys {
			keys = append(keys, rlp(rlpString, mustDecode(mustPad(key, wordSize)))...)
		}
		address := rlp(rlpString, mustDecode(mustPad(entry.Address, addressSize)))
		joined = append(joined, rlp(rlpList, slices.Concat(address, rlp(rlpList, keys)))...)
	}
	return joined
}

// rlp puts a header before a payload. It is not for strings of one byte.
func rlp(kind byte, payload []byte) []byte {
	const longestShort = 55
	if len(payload) <= longestShort {
		return slices.Concat([]byte{kind + byte(len(payload))}, payload)
	}
	size := big.NewInt(int64(len(payload))).Bytes()
	return slices.Concat([]byte{kind + longestShort + byte(len(size))}, size, payload)
}
