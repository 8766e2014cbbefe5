package event

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"
)

// cursorFormat is a cursor's first byte. Clients keep cursors, so every later
// release must read it.
const cursorFormat = 1

// The length of a cursor, in bytes and as text.
const (
	cursorBytes  = 25
	CursorLength = 34
)

// Cursor is a place in a stream. It is the chain's own position, and so means the
// same on every relay and after any restart. Nothing after it is before its Block.
//
// A start that a client gave as a block and an index has no position yet. Its cursor
// has a negative time, which is the complement of its order in the block.
type Cursor struct {
	Block    uint64
	Position Position
}

// appendBinary appends the format, the fields and a checksum, all big-endian.
func (c Cursor) appendBinary(dst []byte) []byte {
	out := binary.BigEndian.AppendUint64(append(dst, cursorFormat), c.Block)
	out = binary.BigEndian.AppendUint64(out, uint64(c.Position.Time))
	out = binary.BigEndian.AppendUint32(out, uint32(c.Position.Index))
	return binary.BigEndian.AppendUint32(out, crc32.ChecksumIEEE(out[len(dst):]))
}

// Append appends the cursor's text, which has [CursorLength] bytes.
func (c Cursor) Append(dst []byte) []byte {
	staged := c.appendBinary(dst) // there, since the checksum would move an array to the heap
	raw := [cursorBytes]byte(staged[len(dst):])
	return base64.RawURLEncoding.AppendEncode(staged[:len(dst)], raw[:])
}

func (c Cursor) String() string { return string(c.Append(nil)) }

// MarshalText implements [encoding.TextMarshaler].
func (c Cursor) MarshalText() ([]byte, error) { return c.Append(nil), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (c *Cursor) UnmarshalText(text []byte) error {
	encoded, err := base64.RawURLEncoding.AppendDecode(nil, text)
	if err == nil && len(encoded) > 0 {
		_, err = binary.Decode(encoded[1:], binary.BigEndian, c)
	}
	if err != nil || !bytes.Equal(encoded, c.appendBinary(nil)) {
		return errors.New("want the cursor of an earlier result")
	}
	return nil
}

// Later returns the cursor that is past both.
func (c Cursor) Later(other Cursor) Cursor {
	return Cursor{max(c.Block, other.Block), Later(c.Position, other.Position)}
}
