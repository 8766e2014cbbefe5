package simnet

import (
	"crypto/sha512"
	"encoding/hex"
	"fmt"
	"strings"

	"golang.org/x/crypto/sha3"
)

// Well-known values of ERC-20 logs.
const (
	TransferTopic = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"
	ApprovalTopic = "0x8c5be1e5ebec7d5bd14f71427d1e84f3dd0314c0f7b2291e5b200ac8c7c3b925"
	ZeroTopic     = "0x0000000000000000000000000000000000000000000000000000000000000000"
	ZeroAddress   = "0x0000000000000000000000000000000000000000"
)

// Sizes in bytes.
const (
	addressSize    = 20
	wordSize       = 32
	hederaHashSize = 48
)

// Address returns the nth of a series of distinct EVM addresses, none of them
// in long-zero form.
func Address(n int) string { return fmt.Sprintf("0xadd0%036x", n) }

// Word returns n as 32 bytes, for a topic or for data.
func Word(n int64) string { return fmt.Sprintf("0x%064x", n) }

// Topic returns an address, or any other short hex value, as a 32-byte topic.
func Topic(value string) string { return pad(value, wordSize) }

// Transfer returns an ERC-20 Transfer log. One from [ZeroAddress] is a mint.
func Transfer(token, from, to string, amount int64) Log {
	return Log{Address: token, Topics: []string{TransferTopic, Topic(from), Topic(to)}, Data: Word(amount)}
}

// Approval returns an ERC-20 Approval log.
func Approval(token, owner, spender string, amount int64) Log {
	return Log{Address: token, Topics: []string{ApprovalTopic, Topic(owner), Topic(spender)}, Data: Word(amount)}
}

// digits returns hex in lower case, without its prefix.
func digits(s string) string { return strings.ToLower(strings.TrimPrefix(s, "0x")) }

// isHex reports whether s is exactly size bytes of hex, with or without 0x.
func isHex(s string, size int) bool {
	d := digits(s)
	return len(d) == 2*size && strings.Trim(d, "0123456789abcdef") == ""
}

// pad returns s in lower case with 0x, left-padded to at least size bytes.
func pad(s string, size int) string {
	d := digits(s)
	if strings.HasPrefix(s, "0x") && len(d) >= 2*size && s[2:] == d {
		return s
	}
	return "0x" + strings.Repeat("0", max(0, 2*size-len(d))) + d
}

// mustPad is pad for a value that has to fit.
func mustPad(s string, size int) string {
	padded := pad(s, size)
	if !isHex(padded, size) {
		panic(fmt.Sprintf("simnet: %q is not hex of at most %d bytes", s, size))
	}
	return padded
}

func mustDecode(s string) []byte {
	b, err := hex.DecodeString(digits(s))
	if err != nil {
		panic(fmt.Sprintf("simnet: %q: %v", s, err))
	}
	return b
}

func encodeHex(b []byte) string { return "0x" + hex.EncodeToString(b) }

// hederaHash makes up a 48-byte hash from a seed.
func hederaHash(seed ...any) string {
	sum := sha512.Sum384(fmt.Appendln(nil, seed...))
	return encodeHex(sum[:])
}

// ethereumHash cuts a Hedera hash to the 32 bytes that Ethereum clients know.
func ethereumHash(hash string) string { return hash[:2+2*wordSize] }

// bloom is Ethereum's 2048-bit filter of log addresses and topics.
type bloom [256]byte

func bloomOf(l Log) (b bloom) {
	keccak := sha3.NewLegacyKeccak256()
	for _, value := range append([]string{l.Address}, l.Topics...) {
		keccak.Reset()
		keccak.Write(mustDecode(value))
		sum := keccak.Sum(nil)
		for i := 0; i < 6; i += 2 {
			bit := (int(sum[i])<<8 | int(sum[i+1])) % 2048
			b[len(b)-1-bit/8] |= 1 << (bit % 8)
		}
	}
	return b
}

func (b *bloom) merge(other *bloom) {
	for i := range b {
		b[i] |= other[i]
	}
}

// String gives the mirror node's form, in which an empty bloom is "0x".
func (b *bloom) String() string {
	if *b == (bloom{}) {
		return "0x"
	}
	return encodeHex(b[:])
}
