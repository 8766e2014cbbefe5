package abi_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"subrelay/internal/eth"
	"subrelay/internal/match/abi"
)

// words packs hex values into 32 bytes each. One that ends in "<" is padded on
// the right, and one that starts with "-" is padded with ones.
func words(t testing.TB, values string) (data []byte) {
	t.Helper()
	for value := range strings.FieldsSeq(values) {
		digits := strings.Trim(value, "<-")
		padding := strings.Repeat("0", 64-len(digits))
		switch {
		case strings.HasSuffix(value, "<"):
			digits, padding = padding, digits
		case strings.HasPrefix(value, "-"):
			padding = strings.ReplaceAll(padding, "0", "f")
		}
		var err error
		if data, err = hex.AppendDecode(data, []byte(padding+digits)); err != nil {
			t.Fatal(err)
		}
	}
	return data
}

// decode gives an event its own topic 0, and the others in a row of bytes.
func decode(e *abi.Event, topics, data []byte) ([]byte, bool) {
	hashes := []eth.Hash{e.Topic}
	for ; len(topics) >= 32; topics = topics[32:] {
		hashes = append(hashes, eth.Hash(topics))
	}
	return e.Decode(hashes, data)
}

func TestDecode(t *testing.T) {
	const misfit = ""
	zeros := func(n int) string { return strings.Repeat("0", n) }
	for _, test := range []struct{ params, topics, data, want string }{
		{"", "", "", `{}`},
		{"uint8 a, bool indexed b, int8 c, address indexed", "1 AB", "ff -80", `{"a":"255","b":true,"c":"-128","3":"0x` + zeros(38) + `ab"}`},
		{"uint a, int b", "", "-f -f", `{"a":"115792089237316195423570985008687907853269984665640564039457584007913129639935","b":"-1"}`},
		{"fixed16x3 a, ufixed8x1 b, fixed8x2 c", "", "-fb ff 0", `{"a":"-0.005","b":"25.5","c":"0.00"}`},
		{"bytes2 a, function f", "", "abcd< 12<", `{"a":"0xabcd","f":"0x12` + zeros(46) + `"}`},
		{"bytes a, string b", "", "40 60 0 4 22c3a9ff<", `{"a":"0x","b":"\"é\ufffd"}`},
		{"uint8[2][] a, bool[] b", "", "40 e0 2 1 2 3 4 0", `{"a":[["1","2"],["3","4"]],"b":[]}`},
		{"(bool x, string y) a, (bool x, bool) b", "", "60 1 0 1 40 1 61<", `{"a":{"x":true,"y":"a"},"b":[true,false]}`},
		{"string indexed a, bool[1] indexed b, (bool) indexed c", "7 8 9", "", fmt.Sprintf(`{"a":"0x%064d","b":"0x%064d","c":"0x%064d"}`, 7, 8, 9)},
		{"uint8 indexed id", "5", "0", `{"id":"5"}`}, // as the mirror node gives a native NFT's transfer

		{"bool indexed a", "", "1", misfit},
		{"bool a", "1", "1", misfit},
		{"bool a, bool b", "", "1", misfit},
		{"bool a", "", "2", misfit},
		{"uint8 a", "", "100", misfit},
		{"int8 a", "", "80", misfit},
		{"int8 a", "", "-7f", misfit},
		{"address indexed a", "1" + zeros(40), "", misfit},
		{"bytes1 a", "", "abcd<", misfit},
		{"bytes a", "", "40 0", misfit},
		{"bytes a", "", "20 21 ab<", misfit},
		{"bytes a", "", "100000020 0", misfit},
		{"string a", "", "20 -f", misfit},
		{"bool[] a", "", "20 2 1", misfit},
		{"bool[] a", "", "20 ffffffff", misfit},
		{"bool[65535][8] a", "", "1", misfit},
	} {
		args, fits := decode(parse(t, "E("+test.params+")"), words(t, test.topics), words(t, test.data))
		if string(args) != test.want || fits != (test.want != misfit) {
			t.Errorf("(%s) on %q and %q: got %s, want %s", test.params, test.topics, test.data, args, test.want)
		}
	}
}

func TestAnotherEventDoesNotFit(t *testing.T) {
	for _, topics := range [][]eth.Hash{nil, {parse(t, "F()").Topic}} {
		if _, fits := parse(t, "E()").Decode(topics, nil); fits {
			t.Errorf("the topics %v fit", topics)
		}
	}
}

// Offsets that all point at one place describe width^depth values.
func TestSharedOffsetsAreBounded(t *testing.T) {
	for _, test := range []struct {
		width, depth int
		fits         bool
	}{{1, 15, true}, {2, 1, true}, {100, 1, false}, {100, 15, false}} {
		level := fmt.Sprintf("%x ", test.width) + strings.Repeat(fmt.Sprintf("%x ", 32*test.width), test.width)
		data := words(t, "20 "+strings.Repeat(level, test.depth)+"80 1 2 3 4")
		if _, fits := decode(parse(t, "E(bytes"+strings.Repeat("[]", test.depth)+")"), nil, data); fits != test.fits {
			t.Errorf("%+v: got %t", test, fits)
		}
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(transfer, words(f, "1 2"), words(f, "3"))
	f.Add("E(uint8[2][] a, fixed8x2[] b)", []byte{}, words(f, "40 e0 2 1 2 3 4 0"))
	f.Add("E((bool x, string y) a, (bytes1, int8) b)", []byte{}, words(f, "60 1< -f 1 40 1 61<"))
	f.Fuzz(func(t *testing.T, signature string, topics, data []byte) {
		e, err := abi.Parse(signature)
		if err != nil {
			return
		}
		args, fits := decode(e, topics, data)
		if fits && !json.Valid(args) {
			t.Fatalf("not JSON: %s", args)
		}
		// Each word is read at most twice, and brings at most all the names and 6 bytes for each of its own.
		if most := (2*len(data)/32 + 4) * (2*len(signature) + 200); len(args) > most {
			t.Fatalf("%d bytes of data became %d", len(data), len(args))
		}
	})
}
