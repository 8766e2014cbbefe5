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

// Cursor is a place in a stream. It is the chain's own position, and so means the
// same on every relay and after any restart. Nothing after it is before its Block.
type Cursor struct {
	Block    uint64
	Position Position
}

// encode gives the format, the fields and a checksum, all big-endian.
func (c Cursor) encode() []byte {
	out := binary.BigEndian.AppendUint64([]byte{cursorFormat}, c.Block)
	out = binary.BigEndian.AppendUint64(out, uint64(c.Position.Time))
	out = binary.BigEndian.AppendUint32(out, uint32(c.Position.Index))
	return binary.BigEndian.AppendUint32(out, crc32.ChecksumIEEE(out))
}

func (c Cursor) String() string { return base64.RawURLEncoding.EncodeToString(c.encode()) }

// MarshalText implements [encoding.TextMarshaler].
func (c Cursor) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText implements [encoding.TextUnmarshaler].
func (c *Cursor) UnmarshalText(text []byte) error {
	encoded, err := base64.RawURLEncoding.AppendDecode(nil, text)
	if err == nil && len(encoded) > 0 {
		_, err = binary.Decode(encoded[1:], binary.BigEndian, c)
	}
	if err != nil || !bytes.Equal(encoded, c.encode()) {
		return errors.New("want the cursor of an earlier result")
	}
	return nil
}

// Later returns the cursor that is past both.
func (c Cursor) Later(other Cursor) Cursor {
	return Cursor{max(c.Block, other.Block), Later(c.Position, other.Position)}
}
