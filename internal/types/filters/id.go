package filters

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/hex"
	"hash/crc32"
	"strings"
)

// An id is random bytes and their checksum. By that a relay tells one of ours that
// has expired from one that belongs to the upstream endpoint.
const (
	idSize     = 16
	randomSize = idSize - crc32.Size
)

// newID never begins with 0, since some clients keep an id as a number.
func newID() string {
	random := make([]byte, randomSize)
	for random[0] < 0x10 {
		_, _ = rand.Read(random) // documented never to fail
	}
	return idOf(random)
}

func idOf(random []byte) string {
	sum := crc32.ChecksumIEEE(append([]byte("subrelay filter "), random...))
	return "0x" + hex.EncodeToString(binary.BigEndian.AppendUint32(random[:randomSize:randomSize], sum))
}

// isOurs reports whether a relay has made an id, which must be in lower case.
func isOurs(id string) bool {
	raw, err := hex.DecodeString(strings.TrimPrefix(id, "0x"))
	return err == nil && len(raw) == idSize && idOf(raw[:randomSize]) == id
}
