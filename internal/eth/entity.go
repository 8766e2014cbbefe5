package eth

import (
	"encoding/binary"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

var (
	entityPattern   = regexp.MustCompile(`^(\d+)\.(\d+)\.(\d+)(-.*)?$`)
	checksumPattern = regexp.MustCompile(`^(-[a-zA-Z]{5})?$`)
)

// Entity is the id of a Hedera account, contract, token or topic.
type Entity struct{ Shard, Realm, Number uint64 }

func (e Entity) String() string { return fmt.Sprintf("%d.%d.%d", e.Shard, e.Realm, e.Number) }

// LooksLikeEntity reports whether text is meant as an id, and not as hex.
func LooksLikeEntity(text string) bool {
	_, isHex := cutHexPrefix(text)
	return !isHex && strings.Contains(text, ".")
}

// ParseEntity reads 0.0.5001 or 0.0.5001-abcde. The checksum depends on the
// network, so it is not verified. An error does not repeat the text.
func ParseEntity(text string) (Entity, error) {
	parts := entityPattern.FindStringSubmatch(text)
	if parts == nil {
		return Entity{}, errors.New("want 0.0.N, an id of three numbers")
	}
	if !checksumPattern.MatchString(parts[4]) {
		return Entity{}, errors.New("want 0.0.N, or a checksum of five letters after it, as in 0.0.5001-abcde")
	}
	var numbers [3]uint64
	for i, digits := range [3]int{10, 10, 18} {
		if len(parts[i+1]) > digits {
			return Entity{}, fmt.Errorf("want 0.0.N, but a number is too large (over %d digits)", digits)
		}
		numbers[i], _ = strconv.ParseUint(parts[i+1], 10, 64) // so few digits fit
	}
	return Entity{numbers[0], numbers[1], numbers[2]}, nil
}

// setEntity makes a the long-zero address of an id. That holds only the number,
// so another shard or realm is refused: it would name a different entity.
func (a *Address) setEntity(text string) error {
	id, err := ParseEntity(text)
	if err != nil {
		return fmt.Errorf("%w, got %.70q", err, text)
	}
	if id.Shard != 0 || id.Realm != 0 {
		return fmt.Errorf("want 0.0.N, or an EVM address for another shard or realm, got %.70q", text)
	}
	*a = Address{}
	binary.BigEndian.PutUint64(a[12:], id.Number)
	return nil
}
