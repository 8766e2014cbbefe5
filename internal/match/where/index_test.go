package where

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/testkit/heaptest"
)

// dice makes conditions and documents from so few values that they often meet.
type dice struct{ *rand.Rand }

func (d dice) of(choices ...any) any { return choices[d.IntN(len(choices))] }

func (d dice) number() any {
	n := d.IntN(24) - 4
	return d.of(n, fmt.Sprint(n), fmt.Sprintf("0x%x", max(n, 0)), fmt.Sprintf("0X00%X", max(n, 0)), float64(n)/4, json.Number(fmt.Sprint(n, "e1")))
}

func (d dice) text() string {
	return d.of("", "0x", "0xAb", "0xab1", "ab", "Ab c", "abc", "É", "K", "\u212a", strings.Repeat("a", maxPrefix+8), strings.Repeat("a", maxPrefix+7)+"b").(string)
}

func (d dice) scalar() any { return d.of(d.number(), d.number(), d.text(), d.of(true, false, nil)) }

func (d dice) list(most int, item func() any) []any {
	items := []any{}
	for range d.IntN(most + 1) {
		items = append(items, item())
	}
	return items
}

func (d dice) value(depth int) any {
	switch kind := d.IntN(4); {
	case depth == 0 || kind < 2:
		return d.scalar()
	case kind == 2:
		return d.list(3, func() any { return d.value(depth - 1) })
	}
	return map[string]any{"a": d.value(depth - 1), d.of("b", "0", "00", "").(string): d.value(depth - 1)}
}

func (d dice) condition(depth int, inList bool) any {
	field := d.of("a", "a", "b", "b", "a.a", "a.0", "a.00", "b.1.a")
	if inList {
		field = d.of(".", ".", "a", "0")
	}
	switch kind := d.IntN(14); {
	case kind < 4 && depth > 0:
		part := func() any { return d.condition(depth-1, inList) }
		return map[string]any{d.of("and", "and", "or", "xor").(string): append(d.list(2, part), part())}
	case kind == 4 && depth > 0:
		return map[string]any{"not": d.condition(depth-1, inList)}
	case kind < 7 && depth > 0:
		return map[string]any{"field": field, "any": d.condition(depth-1, true)}
	case kind < 9:
		return map[string]any{"field": field, d.of("gt", "gte").(string): d.number(), d.of("lt", "lte", "gte").(string): d.number()}
	case kind < 11:
		return map[string]any{"field": field, d.of("startsWith", "like", "endsWith").(string): d.text() + d.of("", "", "*", "?").(string), "partial": d.IntN(8) == 0}
	case kind == 11:
		return map[string]any{"field": field, "in": d.list(4, d.scalar)}
	}
	return map[string]any{"field": field, d.of("eq", "eq", "contains").(string): d.scalar(), "partial": d.IntN(8) == 0}
}

func compiled(t testing.TB, tree any) *Condition {
	t.Helper()
	raw, _ := json.Marshal(tree)
	c, err := Compile(raw)
	if err != nil {
		t.Fatalf("%s: %v", raw, err)
	}
	return c
}

func TestTheIndexFindsAllThatAScanDoes(t *testing.T) {
	type filed struct {
		*Condition
		scope  uint64
		filing Filing[*filed]
	}
	var tried, found, met, gated int
	for seed := range uint64(8) {
		d := dice{rand.New(rand.NewPCG(seed, 0))}
		var index Index[*filed]
		var all []*filed
		for range 150 {
			for len(all) < 200 {
				f := &filed{Condition: compiled(t, d.condition(3, false)), scope: d.Uint64N(2)}
				if d.IntN(10) == 0 {
					f.Condition = All(f.Within("a"), compiled(t, d.condition(1, false)))
				}
				f.filing, all = index.Add(f.scope, f.Condition, f), append(all, f)
				gated += count(len(f.filing.terms) > 1 && f.clue.reach == allParts && f.filing.terms[0].reach == equal)
			}
			encoded, _ := json.Marshal(map[string]any{"a": d.value(3), "b": d.value(2)})
			document := NewDocument(encoded)
			got, _ := index.Find(nil, 0, document, unlimited{})
			for _, f := range all {
				isFound, meets := slices.Contains(got, f), f.scope == 0 && f.Match(document)
				if meets && !isFound || isFound && f.scope != 0 {
					t.Fatalf("seed %d: %s in scope %d, on %s: found is %v", seed, f.Key(), f.scope, encoded, isFound)
				}
				tried, found, met = tried+1-int(f.scope), found+count(isFound), met+count(meets)
			}
			all = slices.DeleteFunc(all, func(f *filed) bool {
				leaves := d.IntN(10) == 0
				if leaves {
					index.Remove(f.filing)
				}
				return leaves
			})
		}
		for _, f := range all {
			index.Remove(f.filing)
		}
		if len(index.fields) > 0 {
			t.Errorf("seed %d: %d fields are left", seed, len(index.fields))
		}
	}
	if met < tried/20 || found > tried/2 || gated < 20 {
		t.Errorf("of %d, %d met and %d were found, and %d had gates: the test proves little", tried, met, found, gated)
	}
}

func count(is bool) int {
	if is {
		return 1
	}
	return 0
}

type tally int

func (t *tally) Spend(steps int) bool {
	*t += tally(steps)
	return true
}

func TestTheIndexFindsFewAmongMany(t *testing.T) {
	const conditions = 1000
	document := NewDocument([]byte(`{"removed":false,"kind":"sale","to":"0x4d2","name":"n1234-x","parts":[{"n":7},{"n":1234}],"tags":["a",1234],` +
		`"input":"0x23B872DD` + strings.Repeat("0", 124) + `1234"}`))
	for _, format := range []string{
		`{"field":"to","eq":%d}`,
		`{"field":"to","in":[%d,"none"]}`,
		`{"field":"name","startsWith":"n%d-"}`,
		`{"field":"name","like":"n%d-*"}`,
		`{"field":"tags","contains":%d}`,
		`{"field":"to","gte":%d,"lte":%[1]d}`,
		`{"and":[{"field":"to","gte":%d},{"and":[{"field":"to","lte":%[1]d},{"field":"kind","eq":"sale"}]}]}`,
		`{"and":[{"field":"kind","eq":"sale"},{"field":"removed","eq":false},{"field":"to","in":[%d,"none"]}]}`,
		`{"and":[{"field":"to","gt":0},{"not":{"field":"kind","eq":1}},{"field":"name","startsWith":"n%d-"}]}`,
		`{"and":[{"field":"kind","eq":"sale"},{"field":"to","lte":1234},{"field":"to","gte":%d,"lt":%[1]d.5}]}`,
		`{"and":[{"field":"kind","in":["sale",%d]},{"field":"to","in":[%[1]d,"a%[1]d","b%[1]d"]}]}`,
		`{"field":"input","startsWith":"0x23b872dd` + strings.Repeat("0", 124) + `%d"}`,
		`{"or":[{"field":"from","eq":%d},{"field":"to","eq":%[1]d}]}`,
		`{"field":"parts","any":{"field":"n","gte":%d.0,"lt":%[1]d.5}}`,
	} {
		var index Index[int]
		for n := 1000; n < 1000+conditions; n++ {
			index.Add(0, compiled(t, json.RawMessage(fmt.Sprintf(format, n))), n)
		}
		var steps tally
		if found, _ := index.Find(nil, 0, document, &steps); !slices.Contains(found, 1234) || len(found) > 20 || steps > 200 {
			t.Errorf("%s: found %d in %d steps; 1234 is among them: %v", format, len(found), steps, slices.Contains(found, 1234))
		}
	}
}

func TestThresholdsBehindASharedValueAreNotAllFound(t *testing.T) {
	document := NewDocument([]byte(`{"symbol":"HBAR","price":5000,"all":[{"symbol":"HBAR","price":5000}]}`))
	for _, format := range []string{
		`{"and":[{"field":"symbol","eq":"HBAR"},{"field":"price","gte":1%04d}]}`,
		`{"and":[{"field":"symbol","eq":"HBAR"},{"or":[{"field":"price","lt":%d},{"field":"price","gt":1%04[1]d}]}]}`,
		`{"and":[{"field":"symbol","eq":"other"},{"field":"price","gte":%d}]}`,
		`{"field":"all","any":{"and":[{"field":"symbol","eq":"HBAR"},{"field":"price","lt":%d}]}}`,
	} {
		var index Index[int]
		for n := range 1000 {
			index.Add(0, compiled(t, json.RawMessage(fmt.Sprintf(format, n))), n)
		}
		if found, _ := index.Find(nil, 0, document, unlimited{}); len(found) > 20 {
			t.Errorf("%s: found %d", format, len(found))
		}
	}
}

func TestIndexSizeCoversWhatIsFiled(t *testing.T) {
	list := func(seed, n int) string {
		return heaptest.List(n, func(i int) string { return fmt.Sprint(seed*1000 + i) })
	}
	for name, text := range map[string]func(seed int) string{
		"lists of which only the shorter fit": func(seed int) string {
			return `{"or":` + heaptest.List(3, func(i int) string {
				return fmt.Sprintf(`{"and":[{"field":"a","in":%s},{"field":"b","in":%s}]}`, list(3*seed+i, 683), list(3*seed+i, 682))
			}) + `}`
		},
		"many deep fields": func(seed int) string {
			return `{"or":` + heaptest.List(200, func(i int) string {
				return fmt.Sprintf(`{"field":"f%d.a.b.c.d.e.f.g",%q:1}`, 200*seed+i, []string{"eq", "gt", "startsWith"}[i%3])
			}) + `}`
		},
	} {
		var all []*Condition
		for seed := range 20 {
			all = append(all, compiled(t, json.RawMessage(text(seed))))
		}
		var index Index[*int]
		var filings []Filing[*int]
		before := heaptest.Live()
		for _, c := range all {
			filings = append(filings, index.Add(0, c, nil))
		}
		heaptest.Near(t, name, all[0].IndexSize(), (heaptest.Live()-before)/len(all))
		runtime.KeepAlive([]any{&index, filings, all})
	}
}

// FuzzDocument holds a document to encoding/json.
func FuzzDocument(f *testing.F) {
	many := ""
	for i := range 2 * fewMembers {
		many += fmt.Sprintf(`"k%d":%d,`, i*7%40, i)
	}
	for _, text := range []string{
		`{"a":1,"a":{"b":[[],{},-1e5,"0xAB"]}}`, ` [ true , null ] `, `{"\u0061\"":"\ud800\n"}`, "\"\xff\"", `{"a":}`, "", "{" + many + `"":{}}`,
		strings.Repeat("[", 4000) + strings.Repeat("]", 4000), strings.Repeat("[", 1<<20),
	} {
		f.Add([]byte(text))
	}
	var same func(v *value, tree any) bool
	same = func(v *value, tree any) bool {
		switch tree := tree.(type) {
		case map[string]any:
			for name, member := range tree {
				if child := v.child(name); child == nil || !same(child, member) {
					return false
				}
			}
			return v.kind == objectKind && !slices.ContainsFunc(v.children, func(c value) bool { _, has := tree[c.name]; return !has })
		case []any:
			return v.kind == listKind && slices.EqualFunc(v.items(), tree, func(item value, tree any) bool { return same(&item, tree) })
		}
		return v.kind == valueOf(tree).kind && v.text == valueOf(tree).text
	}
	reused := new(Document)
	f.Fuzz(func(t *testing.T, text []byte) {
		var tree any
		if json.Valid(text) {
			tree = decode(text)
		}
		if reused.Reset(text); !same(&reused.root, tree) {
			t.Errorf("%.200q is misread", text)
		}
	})
}
