package eth

import (
	"encoding/binary"

	"golang.org/x/crypto/sha3"
)

// Keccak returns Ethereum's hash of data.
func Keccak(data []byte) (sum Hash) {
	hash := sha3.NewLegacyKeccak256()
	hash.Write(data)
	hash.Sum(sum[:0])
	return sum
}

// Bloom summarises the addresses and topics of some logs.
type Bloom [256]byte

// UnmarshalText implements [encoding.TextUnmarshaler].
func (b *Bloom) UnmarshalText(text []byte) error { return decodeFixed(b[:], string(text)) }

// MarshalText implements [encoding.TextMarshaler].
func (b Bloom) MarshalText() ([]byte, error) { return appendHex(nil, b[:]), nil }

// Add sets the three bits of an address or a topic.
func (b *Bloom) Add(value []byte) {
	for _, bit := range bitsOf(value) {
		b[len(b)-1-int(bit/8)] |= 1 << (bit % 8)
	}
}

// Merge sets the bits of other.
func (b *Bloom) Merge(other Bloom) {
	for i := range b {
		b[i] |= other[i]
	}
}

// Covers reports whether b has every bit of other.
func (b Bloom) Covers(other Bloom) bool {
	other.Merge(b)
	return other == b
}

// BloomOf returns the bloom of some logs.
func BloomOf(logs []*Log) (bloom Bloom) {
	for _, log := range logs {
		bloom.Add(log.Address[:])
		for _, topic := range log.Topics {
			bloom.Add(topic[:])
		}
	}
	return bloom
}

// Remove clears the three bits of an address or a topic.
func (b *Bloom) Remove(value []byte) {
	for _, bit := range bitsOf(value) {
		b[len(b)-1-int(bit/8)] &^= 1 << (bit % 8)
	}
}

func bitsOf(value []byte) (bits [3]uint16) {
	sum := Keccak(value)
	for i := range bits {
		bits[i] = binary.BigEndian.Uint16(sum[2*i:]) % 2048
	}
	return bits
}

// Has reports whether b may hold an address or a topic.
func (b Bloom) Has(value []byte) bool {
	var own Bloom
	own.Add(value)
	return b.Covers(own)
}
