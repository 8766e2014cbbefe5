package eth_test

import (
	"fmt"
	"strings"
	"testing"

	"subrelay/internal/eth"
)

func TestAnIDIsItsLongZeroAddress(t *testing.T) {
	for _, text := range []string{"0.0.5001", "0.0.5001-abcde", "0.0.05001-VFMKW"} {
		address := eth.Address{0: 1}
		if err := address.UnmarshalText([]byte(text)); err != nil || address.String() != "0x0000000000000000000000000000000000001389" {
			t.Errorf("%s: got %s, %v", text, address, err)
		}
	}
}

func TestAMistakenIDSaysWhatIsWrong(t *testing.T) {
	for text, want := range map[string]string{
		"0.0.0.5001": "three numbers", "0.5001": "three numbers", "0.0.-1": "three numbers",
		"0.0.18446744073709551617": "too large", "0.0.5001-abcd": "five letters", "0.0.5001-": "five letters",
		"0.0.5001-abcd1": "five letters", "1.0.5001": "shard or realm", "5001": "or an id such as 0.0.5001",
	} {
		if err := new(eth.Address).UnmarshalText([]byte(text)); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("%s: got %v, want %q", text, err, want)
		}
	}
}
