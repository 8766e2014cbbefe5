package mirror

import (
	"encoding/json"
	"errors"
)

var errAccessList = errors.New("not an access list")

// Access is an entry of an access list (EIP-2930).
type Access struct {
	Address     Hex   `json:"address"`
	StorageKeys []Hex `json:"storage_keys"`
}

// AccessList is what a transaction said that it would touch.
type AccessList []Access

// UnmarshalJSON reads a list of objects, or the form of mirror nodes before
// 0.156: the entries' RLP in hex.
func (l *AccessList) UnmarshalJSON(data []byte) error {
	if len(data) == 0 || data[0] != '"' {
		return json.Unmarshal(data, (*[]Access)(l))
	}
	var encoded Hex
	if err := json.Unmarshal(data, &encoded); err != nil {
		return err
	}
	// An entry starts with an address. A list that does not is a header around the entries.
	if content, rest, ok := cutRLP(encoded, rlpList); ok && len(rest) == 0 && (len(content) == 0 || content[0] >= rlpList) {
		encoded = content
	}
	for *l = nil; len(encoded) > 0; {
		entry, rest, ok := cutAccess(encoded)
		if !ok {
			return errAccessList
		}
		*l, encoded = append(*l, entry), rest
	}
	return nil
}

func cutAccess(data []byte) (entry Access, rest []byte, ok bool) {
	fields, rest, ok := cutRLP(data, rlpList)
	if !ok {
		return entry, nil, false
	}
	if entry.Address, fields, ok = cutRLP(fields, rlpString); !ok {
		return entry, nil, false
	}
	keys, extra, ok := cutRLP(fields, rlpList)
	for ok && len(keys) > 0 {
		var key []byte
		key, keys, ok = cutRLP(keys, rlpString)
		entry.StorageKeys = append(entry.StorageKeys, key)
	}
	return entry, rest, ok && len(extra) == 0
}

// The lowest first byte of each kind of RLP item that has a header.
const (
	rlpString = 0x80
	rlpList   = 0xc0
)

// cutRLP returns the content of the first item in data, which must be of the
// given kind, and what follows it.
func cutRLP(data []byte, kind byte) (content, rest []byte, ok bool) {
	const longestShort = 55 // above it, the first byte gives the length of the length
	if len(data) == 0 || data[0]&rlpList != kind {
		return nil, nil, false
	}
	size, data := uint64(data[0]-kind), data[1:]
	if size > longestShort {
		width := int(size - longestShort)
		if width > len(data) {
			return nil, nil, false
		}
		size = 0
		for _, b := range data[:width] {
			size = size<<8 | uint64(b)
		}
		data = data[width:]
	}
	if size > uint64(len(data)) {
		return nil, nil, false
	}
	return data[:size:size], data[size:], true
}
