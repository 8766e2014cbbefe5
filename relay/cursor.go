package relay

import (
	"bytes"
	"encoding/base64"
	"encoding/binary"
	"errors"
	"hash/crc32"

	"subrelay/internal/chain"
)

// cursorFormat is a cursor's first byte. Clients keep cursors, so every later
// release must read it.
const cursorFormat = 1

// cursor is a place in a stored subscription's stream. It is the chain's own
// position, and so means the same on every relay and after any restart.
type cursor struct {
	Block    uint64
	Position chain.Position
}

// encode gives the format, the fields and a checksum, all big-endian.
func (c cursor) encode() []byte {
	out := binary.BigEndian.AppendUint64([]byte{cursorFormat}, c.Block)
	out = binary.BigEndian.AppendUint64(out, uint64(c.Position.Time))
	out = binary.BigEndian.AppendUint32(out, uint32(c.Position.Index))
	return binary.BigEndian.AppendUint32(out, crc32.ChecksumIEEE(out))
}

func (c cursor) String() string { return base64.RawURLEncoding.EncodeToString(c.encode()) }

func parseCursor(text string) (c cursor, err error) {
	encoded, err := base64.RawURLEncoding.DecodeString(text)
	if err == nil && len(encoded) > 0 {
		_, err = binary.Decode(encoded[1:], binary.BigEndian, &c)
	}
	if err != nil || !bytes.Equal(encoded, c.encode()) {
		return c, errors.New("want the cursor of an earlier result")
	}
	return c, nil
}
