package eth_test

import (
	"encoding/json"
	"math/big"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/eth"
)

func FuzzParseBlockRef(f *testing.F) {
	latest := []string{`null`, `"latest"`, `"safe"`, `"finalized"`, `"pending"`}
	for _, seed := range append(latest, `"earliest"`, `"0x0"`, `"0X1f"`, `"010"`, `12`, `-1`, `"0xffffffffffffffff"`, `"0x"`, `1.5`) {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, raw string) {
		if !json.Valid([]byte(raw)) {
			return
		}
		digits, base := strings.Trim(raw, `"`), 10
		if hex, ok := strings.CutPrefix(strings.ToLower(digits), "0x"); ok {
			digits, base = hex, 16
		}
		want, ok := new(big.Int).SetString(digits, base)
		ok = ok && want.IsInt64() && !strings.ContainsAny(digits, "+-")
		if slices.Contains(latest, raw) {
			want, ok = big.NewInt(int64(eth.Latest)), true
		} else if raw == `"earliest"` {
			want, ok = new(big.Int), true
		}
		if got, err := eth.ParseBlockRef(json.RawMessage(raw)); (err == nil) != ok || ok && int64(got) != want.Int64() {
			t.Fatalf("got %d, %v; want %v, accepted: %v", got, err, want, ok)
		}
	})
}
