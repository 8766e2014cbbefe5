package mirror

import (
	"bytes"
	"encoding/hex"
	"iter"
	"math"

	"github.com/segmentio/encoding/ascii"
)

// scanner reads JSON as a mirror node writes it: with no spaces, escapes, signs or
// fractions. At anything else it fails, and from then on reads nothing.
type scanner struct {
	rest   []byte
	failed bool
}

func (s *scanner) fail() { s.rest, s.failed = nil, true }

// skip passes some text, and reports whether that was next.
func (s *scanner) skip(text string) bool {
	found := len(s.rest) >= len(text) && string(s.rest[:len(text)]) == text
	if found {
		s.rest = s.rest[len(text):]
	}
	return found
}

func (s *scanner) expect(text string) {
	if !s.skip(text) {
		s.fail()
	}
}

// items counts the items between two brackets. The caller reads each one.
func (s *scanner) items(open, end string) iter.Seq[int] {
	return func(yield func(int) bool) {
		if s.expect(open); s.skip(end) {
			return
		}
		for i := 0; !s.failed && yield(i); i++ {
			if !s.skip(",") {
				s.expect(end)
				return
			}
		}
	}
}

// text reads a string.
func (s *scanner) text() []byte {
	s.expect(`"`)
	end := bytes.IndexByte(s.rest, '"')
	if end < 0 || bytes.IndexByte(s.rest[:end], '\\') >= 0 || !ascii.ValidPrint(s.rest[:end]) {
		s.fail()
		return nil
	}
	text := s.rest[:end]
	s.rest = s.rest[end+1:]
	return text
}

// name reads what comes before a member's value. A decoder would take "Data" for "data".
func (s *scanner) name() []byte {
	s.expect(`"`)
	n := 0
	for n < len(s.rest) && (s.rest[n] == '_' || 'a' <= s.rest[n] && s.rest[n] <= 'z') {
		n++
	}
	name := s.rest[:n]
	s.rest = s.rest[n:]
	s.expect(`":`)
	return name
}

func (s *scanner) numberUpTo(most uint64) (value uint64) {
	n := 0
	for ; n < len(s.rest) && '0' <= s.rest[n] && s.rest[n] <= '9'; n++ {
		value = 10*value + uint64(s.rest[n]-'0')
	}
	if n == 0 || n > 18 || value > most || n > 1 && s.rest[0] == '0' {
		s.fail()
		return 0
	}
	s.rest = s.rest[n:]
	return value
}

// hex reads null, or a string of 0x and whole bytes into memory from room.
func (s *scanner) hex(room func(int) []byte) Hex {
	if s.skip("null") {
		return nil
	}
	s.expect(`"0x`)
	digits, rest, closed := bytes.Cut(s.rest, []byte(`"`))
	value := room(len(digits) / 2)
	if _, err := hex.Decode(value, digits); err != nil || !closed {
		s.fail()
		return nil
	}
	s.rest = rest
	return value
}

// skipScalar passes a value that is no object or array.
func (s *scanner) skipScalar() {
	switch {
	case len(s.rest) > 0 && s.rest[0] == '"':
		s.text()
	case !s.skip("null") && !s.skip("true") && !s.skip("false"):
		s.numberUpTo(math.MaxUint64)
	}
}
