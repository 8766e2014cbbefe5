package where_test

import (
	"encoding/json"
	"fmt"
	"maps"
	"math/big"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"subrelay/internal/match/where"
)

func pick[T any](t *rapid.T, options ...T) T { return rapid.SampledFrom(options).Draw(t, "option") }

func some(t *rapid.T, least, most int, draw func(*rapid.T) any) []any {
	list := make([]any, rapid.IntRange(least, most).Draw(t, "length"))
	for i := range list {
		list[i] = draw(t)
	}
	return list
}

// The values come from small pools, so that comparisons often hold.

func drawNumber(t *rapid.T) any {
	n := new(big.Int).Lsh(big.NewInt(pick[int64](t, 0, 1, 10, 171)), pick[uint](t, 0, 0, 53, 300))
	n.Add(n, big.NewInt(pick[int64](t, 0, 0, 1)))
	if pick(t, false, false, true) {
		return fmt.Sprintf(pick(t, "%#x", "0x00%X", "%#X", "0%d"), n)
	}
	decimal := pick(t, "", "", "-") + n.String() + pick(t, "", "", ".0", ".05", ".50")
	return pick[any](t, decimal, json.Number(decimal), json.Number(decimal+pick(t, "e1", "E-1", "e+0", "e-2")))
}

func drawText(t *rapid.T) any {
	pieces := rapid.SampledFrom([]string{"a", "A", "b", "0x", "1", " ", "é", "*", "?", `\`, ".", "\n"})
	return strings.Join(rapid.SliceOfN(pieces, 0, 4).Draw(t, "text"), "")
}

func drawScalar(t *rapid.T) any {
	return pick(t, drawNumber, drawText, func(t *rapid.T) any { return pick[any](t, true, false, nil, "true") })(t)
}

func drawEvent(t *rapid.T) any {
	item := func(t *rapid.T) any { return object{"n": drawNumber(t), "l": some(t, 0, 2, drawScalar)} }
	return object{
		"n": drawNumber(t), "t": drawText(t), "o": object{"s": drawScalar(t), "l": some(t, 0, 3, drawScalar)},
		"l": some(t, 0, 3, item),
	}
}

// The fields to test, of an event and of an item of its lists.
var (
	eventFields = []string{"n", "t", "o.s", "o.l", "o.l.1", "o", "n.x"}
	itemFields  = []string{".", "n", "l", "t"}
)

func drawComparison(t *rapid.T, fields []string) object {
	c := object{"field": pick(t, fields...)}
	if pick(t, true, false, false) {
		for range pick(t, 1, 2) {
			c[pick(t, "lt", "lte", "gt", "gte")] = drawNumber(t)
		}
		return c
	}
	switch operator := pick(t, "eq", "in", "contains", "startsWith", "endsWith", "like", "matches"); operator {
	case "eq", "contains":
		c[operator] = drawScalar(t)
	case "in":
		c[operator] = some(t, 0, 4, drawScalar)
	case "matches":
		c[operator] = pick(t, "", "^", `\b`) + pick(t, "a", "A+", "[^a]", `\d{2}`, "a|B", ".") + pick(t, "", "$")
	default:
		c[operator] = drawText(t)
	}
	c["partial"] = pick(t, false, true)
	return c
}

func drawCondition(t *rapid.T, depth int) object { return drawOn(t, eventFields, depth) }

func drawOn(t *rapid.T, fields []string, depth int) object {
	part := func(t *rapid.T) any { return drawOn(t, fields, depth-1) }
	switch name := pick(t, "", "any", "and", "or", "xor", "not"); {
	case name == "" || depth == 0:
		return drawComparison(t, fields)
	case name == "any":
		return object{"field": pick(t, "l", "o.l", pick(t, fields...)), name: drawOn(t, itemFields, depth-1)}
	case name == "not":
		return object{name: part(t)}
	default:
		return object{name: some(t, 1, 3, part)}
	}
}

// shuffled returns a condition with each of its lists in another order.
func shuffled(t *rapid.T, tree any) any {
	switch tree := tree.(type) {
	case object:
		members := maps.Clone(tree)
		for _, name := range []string{"and", "or", "xor", "not", "in", "any"} {
			if member, ok := tree[name]; ok {
				members[name] = shuffled(t, member)
			}
		}
		return members
	case []any:
		items := append([]any{}, rapid.Permutation(tree).Draw(t, "order")...)
		for i, item := range items {
			items[i] = shuffled(t, item)
		}
		return items
	}
	return tree
}

func encode(tree any) []byte {
	encoded, _ := json.Marshal(tree)
	return encoded
}

func compileTree(t *rapid.T, tree any) *where.Condition {
	c, err := where.Compile(encode(tree))
	if err != nil {
		t.Fatalf("%s: %v", encode(tree), err)
	}
	return c
}

func TestAgreesWithANaiveEvaluator(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		events := some(t, 10, 10, drawEvent)
		var documents []*where.Document // shared by the conditions, as in a relay
		for _, event := range events {
			documents = append(documents, where.NewDocument(encode(event)))
		}
		for range 20 {
			tree := drawCondition(t, pick(t, 0, 3))
			c := compileTree(t, tree)
			for i, event := range events {
				if want := naive(tree, event); c.Match(documents[i]) != want {
					t.Fatalf("%s on %s: want %t", encode(tree), encode(event), want)
				}
			}
		}
	})
}

func TestOrderDoesNotChangeAKey(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		tree := drawCondition(t, 3)
		if a, b := compileTree(t, tree).Key(), compileTree(t, shuffled(t, tree)).Key(); a != b {
			t.Fatalf("%s became %s", a, b)
		}
	})
}

func TestOneKeyHasOneMeaning(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		events, owners := some(t, 20, 20, drawEvent), map[string]object{}
		for range 100 {
			tree := drawCondition(t, pick(t, 0, 0, 1))
			key := compileTree(t, tree).Key()
			if owner, taken := owners[key]; taken {
				for _, event := range events {
					if naive(tree, event) != naive(owner, event) {
						t.Fatalf("%s and %s share a key, but differ on %s", encode(tree), encode(owner), encode(event))
					}
				}
			}
			owners[key] = tree
		}
	})
}

func FuzzCompile(f *testing.F) {
	f.Add(group("xor", on(`"gte":1e3,"lt":"0xfff"`), not(on(`"in":["a",null]`))), `{"v":"1000.5"}`)
	f.Add(on(`"like":"a*?","matches":"[a-é]+\\b","partial":true`), `{"v":"b abc"}`)
	f.Add(`{"field":"v.0","contains":1}`, `{"v":[[0,"0x1"]]}`)
	f.Add(on(`"any":{"field":".","any":{"field":"a","gt":1}}`), `{"v":[[{"a":2}],3]}`)
	f.Fuzz(func(t *testing.T, condition, event string) {
		c, err := where.Compile(json.RawMessage(condition))
		if err != nil {
			if !strings.HasPrefix(err.Error(), "where") || !strings.Contains(err.Error(), ": want ") {
				t.Fatalf("no path, or nothing that was expected: %v", err)
			}
			return
		}
		opposite, err := where.Compile(json.RawMessage(not(condition)))
		if d := where.NewDocument([]byte(event)); c.Match(d) == opposite.Match(d) && err == nil {
			t.Fatal("a condition agrees with its opposite")
		}
	})
}
