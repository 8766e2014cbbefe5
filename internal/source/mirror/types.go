package mirror

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
	"time"

	"subrelay/internal/eth"
)

// Timestamp is a consensus time, in nanoseconds since 1970.
type Timestamp int64

// Add returns t+d.
func (t Timestamp) Add(d time.Duration) Timestamp { return t + Timestamp(d) }

// Sub returns t-u.
func (t Timestamp) Sub(u Timestamp) time.Duration { return time.Duration(t - u) }

// Seconds returns t in whole seconds.
func (t Timestamp) Seconds() eth.Quantity { return eth.Quantity(t / 1e9) }

func (t Timestamp) String() string { return fmt.Sprintf("%d.%09d", t/1e9, t%1e9) }

// MarshalText implements [encoding.TextMarshaler].
func (t Timestamp) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText reads seconds with a decimal fraction.
func (t *Timestamp) UnmarshalText(text []byte) error {
	whole, fraction, _ := strings.Cut(string(text), ".")
	nanos, err := strconv.ParseUint(whole+fraction+strings.Repeat("0", max(0, 9-len(fraction))), 10, 63)
	if err != nil || whole == "" || len(fraction) > 9 {
		return fmt.Errorf("bad timestamp %.40q", text)
	}
	*t = Timestamp(nanos)
	return nil
}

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
