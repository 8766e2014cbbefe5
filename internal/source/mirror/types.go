package mirror

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"

	"subrelay/internal/eth"
	"subrelay/internal/event"
)

// The mirror node counts time as the chain does.
type (
	// Timestamp is a consensus time.
	Timestamp = event.Timestamp

	// Position is a place in the chain's order.
	Position = event.Position

	// Span is a stretch of the chain.
	Span = event.Span
)

// Hex is binary data of whatever length the mirror node gave it.
type Hex []byte

// MarshalText implements [encoding.TextMarshaler].
func (h Hex) MarshalText() ([]byte, error) { return eth.Bytes(h).MarshalText() }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hex) UnmarshalText(text []byte) (err error) {
	text = bytes.TrimPrefix(text, []byte("0x"))
	if len(text)%2 == 1 {
		text = append([]byte("0"), text...)
	}
	*h, err = hex.AppendDecode(make([]byte, 0, len(text)/2), text)
	return err
}

// Hash returns the first 32 bytes, which is Ethereum's form of a 48-byte Hedera
// hash. A shorter value is padded on the left.
func (h Hex) Hash() (hash eth.Hash) {
	copy(hash[max(0, len(hash)-len(h)):], h)
	return hash
}

// Address returns h as an address, padded on the left.
func (h Hex) Address() eth.Address {
	hash := h.Hash()
	return eth.Address(hash[12:])
}

// Bloom returns h as a bloom filter. Any other length means an empty one.
func (h Hex) Bloom() (bloom eth.Bloom) {
	if len(h) == len(bloom) {
		copy(bloom[:], h)
	}
	return bloom
}

// EntityID is an id of the form 0.0.N, or "" for none.
type EntityID string

// LongZero returns the address that is made of the entity's number.
func (id EntityID) LongZero() (address eth.Address, ok bool) {
	number, err := strconv.ParseUint(string(id[strings.LastIndexByte(string(id), '.')+1:]), 10, 64)
	binary.BigEndian.PutUint64(address[12:], number)
	return address, err == nil
}

// EntityAt returns the entity whose number a long-zero address is.
func EntityAt(address eth.Address) (id EntityID, ok bool) {
	return EntityID(fmt.Sprint("0.0.", binary.BigEndian.Uint64(address[12:]))), address.IsLongZero()
}
