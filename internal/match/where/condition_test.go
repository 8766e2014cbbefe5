package where_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"subrelay/internal/match/where"
)

func compile(t testing.TB, text string) *where.Condition {
	t.Helper()
	c, err := where.Compile(json.RawMessage(text))
	if err != nil {
		t.Fatalf("%.200s: %v", text, err)
	}
	return c
}

// on returns a comparison of the field "v".
func on(operators string) string { return `{"field":"v",` + operators + `}` }

// group returns a group of the parts.
func group(name string, parts ...string) string {
	return fmt.Sprintf(`{%q:[%s]}`, name, strings.Join(parts, ","))
}

func not(part string) string { return `{"not":` + part + `}` }

// times returns n texts, each made from its index.
func times(n int, format string) []string {
	texts := make([]string, n)
	for i := range texts {
		texts[i] = fmt.Sprintf(format, i)
	}
	return texts
}

func nested(levels int, part string) string {
	return strings.Repeat(`{"not":`, levels) + part + strings.Repeat("}", levels)
}

func TestOperators(t *testing.T) {
	const maxUint256 = "115792089237316195423570985008687907853269984665640564039457584007913129639935"
	tests := []struct {
		operators string
		yes, no   string // lists of values, without their brackets
	}{
		{`"eq":255`, `255, "255", "0xff", "0X00FF", 255.0, 2.55e2, "0255.00"`, `256, -255, "2.55e2", "ff", " 255", "+255", [255], {}, null`},
		{`"eq":0`, `0, -0, "0x0", "-0.0", 0e99`, `"", "0x", false, null`},
		{`"eq":"0xAbC"`, `"0xabc", "0xABC", 2748`, `"abc", "0xabcg"`},
		{`"eq":"0x"`, `"0x", "0X"`, `0, ""`},
		{`"eq":"Abc"`, `"Abc"`, `"abc", "Abcd"`},
		{`"eq":"0.0.5"`, `"0.0.5"`, `"0.0.05", 0`},
		{`"eq":true`, `true`, `"true", 1, false`},
		{`"eq":null`, `null`, `"null", 0, ""`},
		{`"eq":9007199254740993`, `9007199254740993, "0x20000000000001"`, `9007199254740992`},
		{`"in":[1,"two",null]`, `"0x1", "two", null`, `2, "Two", [1]`},
		{`"in":[]`, ``, `1, null, []`},
		{`"lt":10`, `9, "9.999999999999999999999", "0x9", -11, 0`, `10, "0xa", 100, "nine", null, true, [1], "0x"`},
		{`"lte":"0xa"`, `9, 10, "10.0"`, `"10.000000000000000000001"`},
		{`"gt":-1.5`, `-1.49, 0, 1`, `-1.5, -1.51, -15`},
		{`"gte":"` + maxUint256 + `"`, `"0x` + strings.Repeat("f", 64) + `", 1e78`, `"0x` + strings.Repeat("f", 63) + `e", 1e77`},
		{`"lt":1e999999999`, maxUint256 + `, 9e999999998`, `10e999999998, 2e999999999`},
		{`"gt":1e-999999999`, `0.0001, 2e-999999999`, `0, -1`},
		{`"gte":1,"lt":3`, `1, 2`, `0, 3`},
		{`"contains":"Bc"`, `"aBcd", "0xABCD", "0xabcd", ["Bc"]`, `"abcd", ["aBcd"], {"Bc":1}, null`},
		{`"contains":23`, `1234, "a23", [1,"0x17"]`, `[1234], 32`},
		{`"contains":true`, `[false,true]`, `true, "true", []`},
		{`"startsWith":"0xAB"`, `"0xabc", "0XABC", "0xABz"`, `"0xabz", "0x0ab"`},
		{`"startsWith":""`, `"", 1`, `null, true, [], {}`},
		{`"endsWith":"ED"`, `"FAILED", "0xfeed"`, `"failed", "EDGE"`},
		{`"matches":"^a+\\d$"`, `"aa1"`, `"Aa1", "aa1\n", "baa1", ["a1"]`},
		{`"matches":"B[C-D]"`, `"aBCe", "0xabce"`, `"abce"`},
		{`"matches":"\\bé$|^$"`, `"", "aé"`, `" é", null`},
		{`"matches":"^[\\x{4e00}-\\x{9fff}]{1,20}\\pL$"`, `"漢字a"`, `"a"`},
		{`"like":"a*c?"`, `"acd", "a\nbcé"`, `"ac", "acde", "bacd", "Acd"`},
		{`"like":"(a.b)+\\*"`, `"(a.b)+\\", "(a.b)+\\z"`, `"axb", "(a.b)+*"`},
		{`"like":"0xAB*"`, `"0xabcd"`, `"0xabcz"`},
		{`"eq":"REVERT","partial":true`, `"CONTRACT_REVERT_EXECUTED", "REVERT"`, `"REVERTED", "a revert"`},
		{`"eq":"REVERT","partial":false`, `"REVERT"`, `"CONTRACT_REVERT"`},
		{`"eq":"a b","partial":true`, `"a b"`, `"a b c"`},
		{`"in":[255],"partial":true`, `"paid 0xFF, thanks"`, `"paid 2550"`},
		{`"startsWith":"wö","partial":true`, `"hello, wörld"`, `"swörd"`},
		{`"endsWith":"lo","partial":true`, `"hello world"`, `"slow world"`},
		{`"like":"w*d","partial":true`, `"a world apart"`, `"a sword apart"`},
		{`"matches":"^\\d+$","partial":true`, `"order #17."`, `"order17"`},
	}
	for _, test := range tests {
		c := compile(t, on(test.operators))
		for want, list := range map[bool]string{true: test.yes, false: test.no} {
			var values []json.RawMessage
			if err := json.Unmarshal([]byte("["+list+"]"), &values); err != nil {
				t.Fatal(err)
			}
			for _, value := range values {
				if c.Match(where.NewDocument(fmt.Appendf(nil, `{"v":%s}`, value))) != want {
					t.Errorf("%s on %s: want %t", test.operators, value, want)
				}
			}
		}
		if c.Match(where.NewDocument([]byte(`{"w":1}`))) {
			t.Errorf("%s holds for a missing field", test.operators)
		}
	}
}

func TestGroupsAndPaths(t *testing.T) {
	event := where.NewDocument([]byte(`{"v":1,"a":{"0":"zero","b":[{"c":2},null]}}`))
	yes, also, no := on(`"eq":1`), on(`"gt":0`), on(`"eq":2`)
	for condition, want := range map[string]bool{
		``:                                        true,
		`null`:                                    true,
		group("and", yes, also):                   true,
		group("and", yes, no):                     false,
		group("or", no, yes):                      true,
		group("or", no, not(yes)):                 false,
		group("xor", no, yes):                     true,
		group("xor", no, no):                      false,
		group("xor", yes, yes):                    false,
		group("xor", yes, also, not(no)):          false,
		not(no):                                   true,
		not(`{"field":"missing","eq":1}`):         true,
		`{"field":"a.b.0.c","eq":2}`:              true,
		`{"field":"a.0","eq":"zero"}`:             true,
		`{"field":"a.b.1","eq":null}`:             true,
		`{"field":"a.b.2","eq":null}`:             false,
		`{"field":"a.b.-1","eq":null}`:            false,
		`{"field":"a.b.c","eq":2}`:                false,
		`{"field":"a.b.1.c","eq":null}`:           false,
		`{"field":"V","eq":1}`:                    false,
		nested(16, yes):                           true,
		group("or", times(256, on(`"eq":%d`))...): true,
	} {
		if compile(t, condition).Match(event) != want {
			t.Errorf("%.200s: want %t", condition, want)
		}
	}
}

func anyOf(condition string) string { return on(`"any":` + condition) }

func TestAny(t *testing.T) {
	paid := anyOf(group("and", `{"field":"account","eq":"0.0.5"}`, `{"field":"amount","gte":10}`))
	seven := `{"field":".","eq":7}`
	for _, test := range []struct {
		condition, value string
		want             bool
	}{
		{paid, `[{"account":"0.0.4","amount":"-10"},{"account":"0.0.5","amount":"10"}]`, true},
		{paid, `[{"account":"0.0.4","amount":"10"},{"account":"0.0.5","amount":"-10"}]`, false},
		{paid, `{"account":"0.0.5","amount":"10"}`, false},
		{anyOf(seven), `[1,"0x7"]`, true},
		{anyOf(seven), `7`, false},
		{anyOf(seven), `[[7]]`, false},
		{anyOf(`{"field":".","any":` + seven + `}`), `[[1],[2,7]]`, true},
		{anyOf(not(seven)), `[]`, false},
		{not(anyOf(not(seven))), `[7,7]`, true},
		{anyOf(`{"field":"v.0","eq":7}`), `[7]`, false},
		{on(`"contains":1,"any":` + seven), `[7]`, false},
		{nested(15, anyOf(seven)), `[1]`, true},
	} {
		if compile(t, test.condition).Match(where.NewDocument([]byte(`{"v":`+test.value+`}`))) != test.want {
			t.Errorf("%s on %s: want %t", test.condition, test.value, test.want)
		}
	}
}

func TestMistakes(t *testing.T) {
	ok := on(`"eq":1`)
	pattern := func(source string) string { return on(fmt.Sprintf(`"matches":%q`, source)) }
	for _, test := range []struct{ condition, want string }{
		{`{`, `where: want JSON: `},
		{ok + ok, `where: want JSON: `},
		{`{}`, `where: want an object with "field" and an operator, or with just one of and, or, xor, not, got {}`},
		{`[` + ok + `]`, `where: want an object with`},
		{`{"and":[` + ok + `],"not":` + ok + `}`, `where: want an object with`},
		{`{"and":[]}`, `where.and: want a list of one or more conditions, got []`},
		{`{"xor":` + ok + `}`, `where.xor: want a list of one or more`},
		{not(`null`), `where.not: want an object with`},
		{group("or", ok, not(on(`"gte":"many"`))), `where.or[1].not.gte: want a number, a decimal string or hex, got "many"`},
		{`{"field":"v"}`, `where: want an operator: eq, in,`},
		{on(`"equals":1`), `where.equals: want an operator: eq, in,`},
		{`{"field":7,"eq":1}`, `where.field: want a dotted path of at most 256 bytes, got 7`},
		{`{"field":"a..b","eq":1}`, `where.field: want a dotted path`},
		{`{"field":"` + strings.Repeat("a", 257) + `","eq":1}`, `where.field: want a dotted path`},
		{on(`"eq":[1]`), `where.eq: want a string, a number, true, false or null, got [1]`},
		{on(`"in":1`), `where.in: want a list of at most 1000 values, got 1`},
		{on(`"in":[1,{}]`), `where.in[1]: want a string,`},
		{on(`"lt":"1e5"`), `where.lt: want a number,`},
		{on(`"lt":1e9999999999`), `where.lt: want a number,`},
		{on(`"startsWith":null`), `where.startsWith: want a string, got null`},
		{on(`"like":1`), `where.like: want a string of at most 1000 bytes, got 1`},
		{pattern(`(?=a)`), `where.matches: want an RE2 expression: `},
		{on(`"eq":1,"partial":"yes"`), `where.partial: want true or false, got "yes"`},
		{on(`"lt":1,"partial":true`), `where.partial: want a text operator, got lt`},
		{`{"any":` + ok + `}`, `where: want a "field" beside any`},
		{anyOf(`[` + ok + `]`), `where.any: want an object with "field"`},
		{anyOf(group("and", ok, on(`"gt":"x"`))), `where.any.and[1].gt: want a number,`},
		{on(`"partial":true,"any":` + ok), `where.partial: want a text operator, got any`},
		{group("or", anyOf(ok), `{"field":".","eq":1}`), `where.or[1].field: want a dotted path`},
		{nested(16, anyOf(ok)), "where" + strings.Repeat(".not", 16) + `.any: want at most 16 levels`},
		{anyOf(nested(16, ok)), "where.any" + strings.Repeat(".not", 16) + `: want at most 16 levels`},
		{anyOf(group("or", times(256, on(`"eq":%d`))...)), `where.any.or[255]: want at most 256 conditions`},

		{nested(17, ok), "where" + strings.Repeat(".not", 17) + `: want at most 16 levels of groups`},
		{group("or", times(257, on(`"eq":%d`))...), `where.or[256]: want at most 256 conditions in all`},
		{on(`"in":[` + strings.Join(times(1001, "%d"), ",") + `]`), `where.in: want a list of at most 1000 values`},
		{on(`"eq":"` + strings.Repeat("9", 256<<10) + `"`), `where: want at most 262144 bytes`},
		{pattern(strings.Repeat("a", 1001)), `where.matches: want a string of at most 1000 bytes`},
		{pattern(strings.Repeat("a{1000}", 5)), `where.matches: want simpler patterns`},
		{pattern(`\pL{1000}`), `where.matches: want simpler patterns`},
		{pattern(strings.Repeat(`[B-\x{1e942}]`, 5)), `where.matches: want simpler patterns`},
		{pattern(strings.Repeat("[B-\U0001e942]", 5)), `where.matches: want simpler patterns`},
		{group("or", times(5, pattern("%d{1000}"))...), `where.or[4].matches: want simpler patterns`},
	} {
		_, err := where.Compile(json.RawMessage(test.condition))
		if err == nil || !strings.HasPrefix(err.Error(), test.want) || len(err.Error()) > 250 {
			t.Errorf("%.100s: got %v, want %s", test.condition, err, test.want)
		}
	}
}
