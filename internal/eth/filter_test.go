package eth_test

import (
	"encoding/json"
	"reflect"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/eth"
)

// spell writes out the addresses @a to @c and the topics #1 to #3. @A is @a in capitals.
func spell(text string) string {
	var pairs []string
	for _, digit := range strings.Split("aAbc", "") {
		pairs = append(pairs, "@"+digit, `"0x`+strings.Repeat(digit, 40)+`"`)
	}
	for _, digit := range strings.Split("123", "") {
		pairs = append(pairs, "#"+digit, `"0x`+strings.Repeat(digit, 64)+`"`)
	}
	return strings.NewReplacer(pairs...).Replace(text)
}

func parseFilter(text string) (eth.Filter, error) {
	var params eth.FilterParams
	if err := json.Unmarshal([]byte(text), &params); err != nil {
		return eth.Filter{}, err
	}
	return params.Filter()
}

func TestFilterMatchesAsGoEthereumDoes(t *testing.T) {
	var log eth.Log
	if err := json.Unmarshal([]byte(spell(`[@a,@c,[#1,#2]]`)), &[]any{&log.Address, &log.LongZero, &log.Topics}); err != nil {
		t.Fatal(err)
	}
	for text, want := range map[string]bool{
		`{}`: true, `{"address":null,"topics":null}`: true, `{"address":[],"topics":[]}`: true,
		`{"address":@A}`: true, `{"address":@c}`: true, `{"address":[@b,@a]}`: true, `{"address":@b}`: false,
		`{"topics":[#1]}`: true, `{"topics":[#2]}`: false, `{"topics":[null,#2]}`: true, `{"topics":[[],[#3,#2]]}`: true,
		`{"topics":[[#3,null]]}`: true, `{"topics":[#1,#3]}`: false, `{"topics":[#1,#2,null]}`: false,
		`{"address":@b,"topics":[#1]}`: false, `{"address":@a,"topics":[#3]}`: false,
	} {
		if f, err := parseFilter(spell(text)); err != nil || f.Match(&log) != want {
			t.Errorf("%s: want a match to be %v (error: %v)", text, want, err)
		}
	}
}

func TestFilterErrorsNameTheCause(t *testing.T) {
	for text, want := range map[string]string{
		`{"address":"0x12"}`:          "address: want 0x and 40 hex digits",
		`{"address":7}`:               "address: want a string",
		`{"topics":#1}`:               "topics: want a list",
		`{"topics":[#1,@a]}`:          "topics[1]: want 0x and 64 hex digits",
		`{"topics":[#1,#1,#1,#1,#1]}`: "at most 4 positions",
		`{"address":[` + strings.Repeat("@a,", 1000) + `@a]}`:  "at most 1000 values",
		`{"topics":[[` + strings.Repeat("#1,", 1000) + `#1]]}`: "at most 1000 values",
	} {
		if _, err := parseFilter(spell(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.40s: got %v, want %q", text, err, want)
		}
	}
}

// A filter's encoding is its group's key, so it must be a normal form.
func FuzzFilter(f *testing.F) {
	for _, seed := range []string{`{}`, `{"address":[@b,@A,@a],"topics":[[#2,#1,#2],null,[#1,null],[]]}`, `{"address":@a,"topics":[#1]}`} {
		f.Add(spell(seed))
	}
	f.Fuzz(func(t *testing.T, text string) {
		filter, err := parseFilter(text)
		if err != nil {
			return
		}
		key, _ := json.Marshal(filter)
		if again, err := parseFilter(string(key)); err != nil || !reflect.DeepEqual(again, filter) {
			t.Fatalf("%s reads back as %v: %v", key, again, err)
		}
		var log eth.Log
		for i, address := range filter.Addresses {
			if i > 0 && log.Address.String() >= address.String() {
				t.Fatalf("addresses repeat or are out of order: %s", key)
			}
			log.Address = address
		}
		for _, values := range filter.Topics {
			log.Topics = append(log.Topics, slices.Concat(values, []eth.Hash{{}})[0])
		}
		if len(filter.Topics) > eth.MaxTopics || !filter.Match(&log) {
			t.Fatalf("%s does not match a log made of its own values", key)
		}
	})
}
