package mirror

import (
	"bytes"
	"errors"
	"math/big"
)

const maxNumberBits = 256

var errNumber = errors.New("not a whole number from 0 to 2^256-1")

// Number is an unsigned integer of up to 256 bits. The zero value is 0. It
// never changes, so copies may be shared.
type Number struct {
	n *big.Int // nil for 0
}

// numberOf takes over n, if it is in range.
func numberOf(n *big.Int) (Number, error) {
	switch {
	case n.Sign() < 0 || n.BitLen() > maxNumberBits:
		return Number{}, errNumber
	case n.Sign() == 0:
		return Number{}, nil
	}
	return Number{n}, nil
}

// Int returns a copy that the caller may change.
func (n Number) Int() *big.Int {
	if n.n == nil {
		return new(big.Int)
	}
	return new(big.Int).Set(n.n)
}

// IsZero reports whether n is 0.
func (n Number) IsZero() bool { return n.n == nil }

func (n Number) String() string { return n.Int().String() }

// MarshalJSON implements [encoding/json.Marshaler].
func (n Number) MarshalJSON() ([]byte, error) { return n.Int().MarshalJSON() }

// UnmarshalJSON reads an integer, or a string of any number of hex digits after 0x.
func (n *Number) UnmarshalJSON(data []byte) (err error) {
	if string(data) == "null" {
		return nil
	}
	digits, base := data, 10
	if text, ok := bytes.CutPrefix(data, []byte(`"0x`)); ok {
		digits, base = bytes.TrimSuffix(text, []byte(`"`)), 16
	}
	if digits = bytes.TrimLeft(digits, "0"); len(digits) == 0 {
		*n = Number{}
		return nil
	}
	// Parsing takes quadratic time, so the length is checked first.
	if len(digits) > maxNumberBits/3 || digits[0] == '+' || digits[0] == '-' {
		return errNumber
	}
	value, ok := new(big.Int).SetString(string(digits), base)
	if !ok {
		return errNumber
	}
	*n, err = numberOf(value)
	return err
}

// inWeibars converts tinybars (8 decimals) to Ethereum's 18 decimals.
func (n Number) inWeibars() (Number, error) {
	value := n.Int()
	return numberOf(value.Mul(value, big.NewInt(1e10)))
}
