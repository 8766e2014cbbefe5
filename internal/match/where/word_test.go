package where

import (
	"math/big"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestHexOfEveryLengthIsReadAsMathBigReadsIt(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for length := 1; length <= wordDigits+3; length++ {
		all := []string{strings.Repeat("0", length), strings.Repeat("f", length), "1" + strings.Repeat("0", length-1)}
		all = append(all, new(big.Int).Exp(big.NewInt(10), big.NewInt(int64(length+10)), nil).Text(16))
		for range 100 {
			digits := make([]byte, length)
			for i := range digits {
				digits[i] = "0123456789abcdef"[random.IntN(16)]
			}
			all = append(all, string(digits))
		}
		for _, digits := range all {
			n, _ := new(big.Int).SetString(digits, 16)
			want, _ := parseDecimal(n.String(), false)
			if got, ok := parseHex("0x" + digits); !ok || got != want {
				t.Fatalf("0x%s: got %v, want %v", digits, got, want)
			}
		}
	}
}
