package match_test

import (
	"slices"
	"testing"

	"subrelay/internal/match"
)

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
	index, entries := match.NewIndex[string](), map[string]*match.Entry[string]{}
	for name, filed := range map[string][]match.Keys{
		"all":     {keys()},
		"a":       {keys("a")},
		"a again": {keys("a")},
		"a or b":  {keys("ab")},
		"a and x": {keys("a", "x")},
		"b or x":  {keys("b"), keys("", "x")},
	} {
		entries[name] = &match.Entry[string]{Value: name}
		index.Add(entries[name], filed)
	}
	expect := func(event match.Keys, want ...string) {
		t.Helper()
		var got []string
		index.Find(event, func(name string) { got = append(got, name) })
		slices.Sort(got)
		if !slices.Equal(got, want) {
			t.Errorf("found %q, want %q", got, want)
		}
	}
	expect(keys("a", "y"), "a", "a again", "a or b", "all")
	expect(keys("ab", "x"), "a", "a again", "a and x", "a or b", "all", "b or x")
	expect(keys("x", "a"), "all")

	visits := 0
	index.Find(keys("a"), func(name string) {
		visits++
		index.Remove(entries[name])
	})
	if visits != 4 {
		t.Errorf("visited %d of 4 entries that removed themselves", visits)
	}
	expect(keys("ab", "x"), "a and x", "b or x")
}
