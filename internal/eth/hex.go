package eth

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strconv"
	"strings"
)

// Address is an EVM address.
type Address [20]byte

// Hash is a 32-byte hash or a log topic.
type Hash [32]byte

// Bytes is binary data of any length.
type Bytes []byte

// Quantity is an unsigned number, written as unpadded hex.
type Quantity uint64

// IsLongZero reports whether a is an entity's number padded with zeros: the
// address that every Hedera entity has, with or without an EVM address.
func (a Address) IsLongZero() bool { return [12]byte(a[:12]) == [12]byte{} }

func (a Address) String() string { return string(appendHex(nil, a[:])) }
func (h Hash) String() string    { return string(appendHex(nil, h[:])) }

// Compare orders addresses as their texts are.
func (a Address) Compare(b Address) int { return bytes.Compare(a[:], b[:]) }

// Compare orders hashes as their texts are.
func (h Hash) Compare(other Hash) int { return bytes.Compare(h[:], other[:]) }

// MarshalText implements [encoding.TextMarshaler].
func (a Address) MarshalText() ([]byte, error) { return appendHex(nil, a[:]), nil }

// MarshalText implements [encoding.TextMarshaler].
func (h Hash) MarshalText() ([]byte, error) { return appendHex(nil, h[:]), nil }

// MarshalText implements [encoding.TextMarshaler].
func (b Bytes) MarshalText() ([]byte, error) { return appendHex(nil, b), nil }

// MarshalText implements [encoding.TextMarshaler].
func (q Quantity) MarshalText() ([]byte, error) { return q.append(nil), nil }

func (q Quantity) append(dst []byte) []byte {
	return strconv.AppendUint(append(dst, "0x"...), uint64(q), 16)
}

// UnmarshalText implements [encoding.TextUnmarshaler]. It takes a Hedera id too.
func (a *Address) UnmarshalText(text []byte) error {
	if LooksLikeEntity(string(text)) {
		return a.setEntity(string(text))
	}
	if decodeFixed(a[:], string(text)) != nil {
		return fmt.Errorf("want 0x and 40 hex digits, or an id such as 0.0.5001, got %.70q", text)
	}
	return nil
}

// UnmarshalText implements [encoding.TextUnmarshaler].
func (h *Hash) UnmarshalText(text []byte) error { return decodeFixed(h[:], string(text)) }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (b *Bytes) UnmarshalText(text []byte) error {
	*b = make(Bytes, max(0, len(text)/2-1))
	return decodeFixed(*b, string(text))
}

// UnmarshalJSON takes hex, decimal text or a JSON number.
func (q *Quantity) UnmarshalJSON(data []byte) error {
	text := strings.Trim(string(data), `"`)
	digits, isHex := cutHexPrefix(text)
	base := 10
	if isHex {
		base = 16
	}
	n, err := strconv.ParseUint(digits, base, 63)
	if err != nil {
		return fmt.Errorf("want a whole number, in hex or decimal, got %.40q", text)
	}
	*q = Quantity(n)
	return nil
}

func appendHex(dst, src []byte) []byte { return hex.AppendEncode(append(dst, "0x"...), src) }

func cutHexPrefix(s string) (digits string, found bool) {
	if strings.HasPrefix(s, "0x") || strings.HasPrefix(s, "0X") {
		return s[2:], true
	}
	return s, false
}

func decodeFixed(dst []byte, text string) error {
	if digits, ok := cutHexPrefix(text); ok && len(digits) == 2*len(dst) {
		if _, err := hex.Decode(dst, []byte(digits)); err == nil {
			return nil
		}
	}
	return fmt.Errorf("want 0x and %d hex digits, got %.70q", 2*len(dst), text)
}
