package abi_test

import (
	"strings"
	"testing"

	"subrelay/internal/eth"
	"subrelay/internal/match/abi"
)

const transfer = "Transfer(address indexed from, address indexed to, uint256 value)"

func parse(t testing.TB, signature string) *abi.Event {
	t.Helper()
	e, err := abi.Parse(signature)
	if err != nil {
		t.Fatalf("%s: %v", signature, err)
	}
	return e
}

func TestParse(t *testing.T) {
	for _, test := range []struct{ given, normal, hashed string }{
		{transfer, "Transfer(address indexed from,address indexed to,uint256 value)", "Transfer(address,address,uint256)"},
		{" event\tPaid (\n  address payable $to_1\n) ; ", "Paid(address $to_1)", "Paid(address)"},
		{"event()", "event()", "event()"},
		{"event event(bool indexed)", "event(bool indexed)", "event(bool)"},
		{"E(uint a, int[] b, fixed, ufixed)", "E(uint256 a,int256[] b,fixed128x18,ufixed128x18)", "E(uint256,int256[],fixed128x18,ufixed128x18)"},
		{"E(function f, bytes1[ 2 ][] b)", "E(function f,bytes1[2][] b)", "E(function,bytes1[2][])"},
		{"E(tuple(uint a, (string)[3] b)[] indexed t)", "E((uint256 a,(string)[3] b)[] indexed t)", "E((uint256,(string)[3])[])"},
	} {
		if e := parse(t, test.given); e.String() != test.normal || e.Topic != eth.Keccak([]byte(test.hashed)) {
			t.Errorf("%q: got %s with the topic %s, want %s and the hash of %s", test.given, e, e.Topic, test.normal, test.hashed)
		}
	}
}

func TestMistakes(t *testing.T) {
	tests := map[string]string{
		"":                            "want the event's name, but the signature ends",
		"0xddf252ad":                  `want the event's name, got "0xddf252ad"`,
		"Transfer":                    `want "(", but the signature ends`,
		"function f()":                `want "(", got "f"`,
		"E(bool a":                    `want "," or ")", but the signature ends`,
		"E(bool a indexed)":           `want "," or ")", got "indexed"`,
		"E(bool é)":                   `want "," or ")", got "é"`,
		"E(bool,)":                    `want an ABI type, got ")"`,
		"E(), F()":                    `want the end, got ","`,
		"E() anonymous":               "an anonymous event has no topic 0",
		"E(bool a, bool a)":           "two parameters are named a",
		"E(bool indexed indexed)":     `"indexed" is no name`,
		"E((bool indexed a))":         "a part of a tuple cannot be indexed",
		"E(())":                       "a tuple cannot be empty",
		"E(bool[0])":                  `want "]" or a length from 1 to 65535, got "0"`,
		"E(bool[65536])":              `want "]" or a length from 1 to 65535`,
		"E(bool[65535][65535])":       "a type is too large",
		"E" + strings.Repeat("(", 99): "nested too deeply",
		"E(bool" + strings.Repeat("[]", 16) + ")":                  "nested too deeply",
		"E(" + strings.Repeat("bool,", 1000) + "bool)":             "want at most 4096 characters",
		"E(" + strings.Repeat("bool indexed,", 3) + "int indexed)": "want at most 3 indexed parameters",
	}
	for _, name := range strings.Fields("uint7 uint0 uint264 uint08 uint8x1 uuint8 bytes0 bytes33 bytes01 fixed8 fixed8x0 fixed8x81 Order") {
		tests["E("+name+")"] = `want an ABI type, got "` + name + `"`
	}
	for signature, want := range tests {
		if _, err := abi.Parse(signature); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q: got %v, want %s", signature, err, want)
		}
	}
}

func FuzzParse(f *testing.F) {
	f.Add(transfer)
	f.Add("event E(tuple(uint a, (string, fixed8x1)[3] b)[] indexed t, address payable);")
	f.Fuzz(func(t *testing.T, signature string) {
		e, err := abi.Parse(signature)
		if err != nil || len(e.String()) > 4096 { // as "uint" is spelled out
			return
		}
		if again := parse(t, e.String()); again.String() != e.String() || again.Topic != e.Topic {
			t.Fatalf("%s reads back as %s", e, again)
		}
	})
}
