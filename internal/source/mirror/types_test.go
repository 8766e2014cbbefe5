package mirror_test

import (
	"encoding/hex"
	"math/big"
	"regexp"
	"strings"
	"testing"

	"subrelay/internal/source/mirror"
)

func FuzzTimestamp(f *testing.F) {
	for _, seed := range []string{"1700000002.000000005", "1.5", "0", ".5", "-1.0", "1.0000000001", "9223372036.854775808", "1.+5"} {
		f.Add(seed)
	}
	decimal := regexp.MustCompile(`^\d+(\.\d{0,9})?$`)
	f.Fuzz(func(t *testing.T, text string) {
		want, ok := new(big.Rat), decimal.MatchString(text)
		if ok {
			want.SetString(text)
			ok = want.Mul(want, big.NewRat(1e9, 1)).Num().IsInt64()
		}
		var got, again mirror.Timestamp
		if err := got.UnmarshalText([]byte(text)); (err == nil) != ok || ok && int64(got) != want.Num().Int64() {
			t.Fatalf("got %d, %v; want %v, accepted: %v", got, err, want, ok)
		}
		if err := again.UnmarshalText([]byte(got.String())); err != nil || again != got {
			t.Fatalf("%s reads back as %s: %v", got, again, err)
		}
	})
}

func FuzzHex(f *testing.F) {
	for _, seed := range []string{"", "0x", "0xabc", "AB", "0x0x", "0x" + strings.Repeat("1f2", 32)} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		digits := strings.TrimPrefix(text, "0x")
		var h mirror.Hex
		err := h.UnmarshalText([]byte(text))
		if (err == nil) != (strings.Trim(digits, "0123456789abcdefABCDEF") == "") {
			t.Fatalf("error: %v", err)
		}
		if err != nil {
			return
		}
		digits = strings.Repeat("0", len(digits)%2) + strings.ToLower(digits)
		hash := (strings.Repeat("0", max(0, 64-len(digits))) + digits)[:64]
		if hex.EncodeToString(h) != digits || h.Hash().String() != "0x"+hash || h.Address().String() != "0x"+hash[24:] {
			t.Fatalf("got %x, hash %s, address %s", []byte(h), h.Hash(), h.Address())
		}
	})
}
