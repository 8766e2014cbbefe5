package where_test

import (
	"slices"
	"strings"
	"testing"
)

func TestKeys(t *testing.T) {
	a, b, c := on(`"eq":"a"`), on(`"eq":"b"`), on(`"eq":"c"`)
	long := strings.Repeat("x", 300)
	// The conditions of a row have one key, which no other row has.
	rows := [][]string{
		{a, `{"eq":"a","field":"v"}`, on(`"eq":"a","partial":false`), group("and", a, a), group("xor", a)},
		{on(`"eq":"a","partial":true`)},
		{on(`"eq":"A"`)},
		{`{"field":"w","eq":"a"}`},
		{on(`"eq":255`), on(`"eq":"0xFF"`), on(`"eq":"255.0"`), on(`"eq":2.55e2`)},
		{on(`"eq":-255`)},
		{on(`"eq":"255e0"`)},
		{on(`"eq":true`)},
		{on(`"eq":"true"`)},
		{on(`"in":["a","b"]`), on(`"in":["b","a","b"]`)},
		{on(`"in":["a\" \"'b"]`)},
		{on(`"contains":255`)},
		{on(`"contains":"0xff"`)},
		{on(`"like":"a"`)},
		{on(`"matches":"a"`)},
		{on(`"gt":1,"lt":3`), group("and", on(`"lt":3`), on(`"gt":"0x1"`))},
		{on(`"gt":3,"lt":1`)},
		{group("and", a, b), group("and", b, a)},
		{group("or", a, b), group("or", b, a, b)},
		{group("xor", a, b), group("xor", b, a)},
		{group("xor", a, b, b)},
		{group("or", a, group("and", b, c)), group("or", group("and", c, b), a)},
		{group("and", group("or", a, b), c)},
		{not(a)},
		{anyOf(a), anyOf(group("or", a, a))},
		{anyOf(anyOf(a))},
		{anyOf(`{"field":".","eq":"a"}`)},
		{anyOf(group("and", a, b)), anyOf(group("and", b, a))},
		{group("and", anyOf(a), anyOf(b))},
		{group("and", anyOf(a), b), on(`"eq":"b","any":` + a)},
		{anyOf(not(a))},
		{not(anyOf(a))},
		{on(`"eq":"` + long + `1"`)},
		{on(`"eq":"` + long + `2"`)},
	}
	owners := map[string]string{}
	for _, row := range rows {
		key := compile(t, row[0]).Key()
		if owner, taken := owners[key]; taken {
			t.Errorf("%s has the key of %s", row[0], owner)
		}
		owners[key] = row[0]
		for _, same := range row[1:] {
			if got := compile(t, same).Key(); got != key {
				t.Errorf("%s has the key %s, but %s has %s", same, got, row[0], key)
			}
		}
	}
}

// Stored subscriptions are found by their keys, so a new release must keep them.
func TestKeysAreStable(t *testing.T) {
	got := compile(t, group("or", on(`"gte":1500`), not(on(`"in":["é",null]`)))).Keys()
	want := []string{
		`"v" gte 15e2`,
		`"v" in ["'\u00e9" "null"]`,
		`not("v" in ["'\u00e9" "null"])`,
		`or("v" gte 15e2,not("v" in ["'\u00e9" "null"]))`,
	}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
	if got, want := compile(t, anyOf(`{"field":".","gte":1500}`)).Key(), `"v" any ("." gte 15e2)`; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}
