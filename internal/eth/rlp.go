package eth

import (
	"math/big"
	"slices"
)

// The first bytes of a string and of a list in RLP, Ethereum's binary encoding.
const (
	rlpString = 0x80
	rlpList   = 0xc0

	maxShortRLP = 55
)

// Digest returns the hash that a signed transaction's fields give. It equals
// Hash if they are all as they were signed. It knows no authorizations.
func (tx *Transaction) Digest() Hash {
	var to []byte
	if tx.To != nil {
		to = tx.To[:]
	}
	nonce := encodeUint(tx.Nonce)
	call := slices.Concat(encodeUint(tx.Gas), encodeBytes(to), encodeBig(tx.Value), encodeBytes(tx.Input))
	signature := slices.Concat(encodeBig(tx.V), encodeBig(tx.R), encodeBig(tx.S))
	price := encodeBig(tx.GasPrice)
	if tx.Type == LegacyType {
		return Keccak(encodeList(nonce, price, call, signature))
	}
	if tx.Type >= DynamicFeeType {
		price = slices.Concat(encodeBig(tx.MaxPriorityFeePerGas), encodeBig(tx.MaxFeePerGas))
	}
	fields := encodeList(encodeBig(tx.ChainID), nonce, price, call, encodeAccessList(tx.AccessList), signature)
	return Keccak(slices.Concat([]byte{byte(tx.Type)}, fields))
}

func encodeAccessList(list []Access) []byte {
	var entries [][]byte
	for _, access := range list {
		var keys [][]byte
		for _, key := range access.StorageKeys {
			keys = append(keys, encodeBytes(key[:]))
		}
		entries = append(entries, encodeList(encodeBytes(access.Address[:]), encodeList(keys...)))
	}
	return encodeList(entries...)
}

func encodeUint(n Quantity) []byte { return encodeBytes(bigEndian(uint64(n))) }

func encodeBig(n *Big) []byte {
	if n == nil {
		return encodeBytes(nil)
	}
	return encodeBytes((*big.Int)(n).Bytes())
}

func encodeBytes(b []byte) []byte {
	if len(b) == 1 && b[0] < rlpString {
		return b
	}
	return withLength(rlpString, b)
}

func encodeList(items ...[]byte) []byte { return withLength(rlpList, slices.Concat(items...)) }

func withLength(kind byte, payload []byte) []byte {
	if len(payload) <= maxShortRLP {
		return slices.Concat([]byte{kind + byte(len(payload))}, payload)
	}
	length := bigEndian(uint64(len(payload)))
	return slices.Concat([]byte{kind + maxShortRLP + byte(len(length))}, length, payload)
}

func bigEndian(n uint64) []byte { return new(big.Int).SetUint64(n).Bytes() }
