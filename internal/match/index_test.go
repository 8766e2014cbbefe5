package match_test

import (
	"slices"
	"testing"

	"subrelay/internal/match"
)

type named string

func (n named) IP() string { return string(n) }

func TestTheIndexFindsEachMatchingEntryOnce(t *testing.T) {
	// keys takes the values of each field, a letter for each.
	keys := func(fields ...string) (k match.Keys) {
		for i, letters := range fields {
			for _, letter := range []byte(letters) {
				k[i] = append(k[i], [32]byte{letter})
			}
		}
		return k
	}
	index, entries := match.NewIndex[named](), map[named]*match.Entry[named]{}
	for name, filed := range map[named][]match.Keys{
		"all":     {keys()},
		"a":       {keys("a")},
		"a again": {keys("a")},
		"a or b":  {keys("ab")},
		"a and x": {keys("a", "x")},
		"b or x":  {keys("b"), keys("", "x")},
	} {
		entries[name] = &match.Entry[named]{Value: name}
		index.Add(entries[name], []match.Route{{Keys: filed}})
	}
	expect := func(event match.Keys, want ...string) {
		t.Helper()
		var got []string
		index.Find(event, nil, func(name named) { got = append(got, string(name)) })
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("found %q, want %q", got, want)
		}
	}
	expect(keys("a", "y"), "a", "a again", "a or b", "all")
	expect(keys("ab", "x"), "a", "a again", "a and x", "a or b", "all", "b or x")
	expect(keys("x", "a"), "all")

	visits := 0
	index.Find(keys("a"), nil, func(name named) {
		visits++
		index.Remove(entries[name])
	})
	if visits != 4 {
		t.Errorf("visited %d of 4 entries that removed themselves", visits)
	}
	expect(keys("ab", "x"), "a and x", "b or x")
}
