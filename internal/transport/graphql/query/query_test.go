package query_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"subrelay/internal/event"
	"subrelay/internal/parts"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/resource"
	"subrelay/internal/transport/graphql/query"
	"subrelay/internal/types/watch/fields"
)

const orders = `
resources:
  order:
    published: true
    schema: |
      type Order { id: ID, title: String, count: Int, total: BigInt, status: Status, items: [Item!], payer: Payer }
      type Item { sku: String! }
      enum Status { NEW PAID }
      union Payer = Person | Firm
      type Person { name: String }
      type Firm { vat: String }
`

const huge = "18446744073709551617"

func build(file string) (*query.Schema, error) {
	types, err := resource.Load([]byte(file), resource.Sources{Unread: true, Budget: func(string, int) *budget.Budget { return nil }})
	if err != nil {
		return nil, err
	}
	generated, err := fields.Declare(types)
	if err != nil {
		return nil, err
	}
	return query.NewSchema(298, append(parts.Sources{}.Declare(), generated...))
}

func mustBuild(t *testing.T, file string) *query.Schema {
	t.Helper()
	s, err := build(file)
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func compile(s *query.Schema, document, variables string) (*query.Operation, query.Errors) {
	request := query.Request{Query: &document}
	_ = json.Unmarshal([]byte(variables), &request.Variables) // there may be none
	return s.Compile(request)
}

// created returns the answer to a subscription for a resource that has come to exist.
func created(t *testing.T, s *query.Schema, document, variables, state string) string {
	t.Helper()
	operation, mistakes := compile(s, document, variables)
	if mistakes != nil {
		t.Fatalf("%s: %s", document, mistakes.JSON())
	}
	return string(operation.Shape(&event.Result{JSON: []byte(`{"event":"CREATE","state":` + state + `}`)})[0])
}

func TestSelections(t *testing.T) {
	s := mustBuild(t, orders)
	const state = `{"id":7,"title":"é\n","count":` + huge + `,"total":"` + huge + `","items":[{"sku":"a"}],"payer":{"__typename":"Firm","vat":"1"}}`
	for selection, want := range map[string]string{
		`id count total`:                                       `{"id":"7","count":` + huge + `,"total":"` + huge + `"}`,
		`b: title a: id __typename`:                            `{"b":"é\n","a":"7","__typename":"Order"}`,
		`status ... { id } status`:                             `{"status":null,"id":"7"}`,
		`items { sku } items { s: sku }`:                       `{"items":[{"sku":"a","s":"a"}]}`,
		`id @skip(if: $yes)`:                                   `{}`,
		`id @include(if: $yes)`:                                `{"id":"7"}`,
		`id ... @include(if: false) { title }`:                 `{"id":"7"}`,
		`id @include(if: true) @skip(if: true) status`:         `{"status":null}`,
		`payer { ... on Person { name } ... on Firm { vat } }`: `{"payer":{"vat":"1"}}`,
	} {
		document := `subscription($yes: Boolean = false) { e: orderEvents { ...F @include(if: $yes) ... on OrderDeletedEvent { event } } }
			fragment F on OrderCreatedEvent { o: createdOrder { ` + selection + ` } }`
		if got := created(t, s, document, `{"yes":true}`, state); got != `{"data":{"e":{"o":`+want+`}}}` {
			t.Errorf("%s: got %s, want %s", selection, got, want)
		}
	}
}

func TestAStateThatDoesNotFit(t *testing.T) {
	s := mustBuild(t, orders)
	for _, c := range []struct{ selection, state, data, message, path string }{
		{`id count`, `{"id":"a","count":1.5}`, `{"id":"a","count":null}`, `want Int, got 1.5`, `,"count"`},
		{`status`, `{"status":"LOST"}`, `{"status":null}`, `want Status, got \"LOST\"`, `,"status"`},
		{`items { sku }`, `{"items":[{"sku":"a"},{}]}`, `{"items":null}`, `want String!, got null`, `,"items",1,"sku"`},
		{`items { sku }`, `{"items":{}}`, `{"items":null}`, `want [Item!], got an object`, `,"items"`},
		{`payer { __typename }`, `{"payer":{}}`, `{"payer":null}`, `want a __typename that is one of the types of Payer`, `,"payer"`},
		{`id`, `[]`, `null`, `want Order, got a list`, ``},
	} {
		got := created(t, s, `subscription { e: orderCreated { o: createdOrder { `+c.selection+` } } }`, "", c.state)
		if want := fmt.Sprintf(`{"data":{"e":{"o":%s}},"errors":[{"message":"%s","path":["e","o"%s]}]}`, c.data, c.message, c.path); got != want {
			t.Errorf("\n got %s\nwant %s", got, want)
		}
	}
}

func TestArguments(t *testing.T) {
	s := mustBuild(t, orders)
	for _, c := range []struct{ declared, field, variables, want string }{
		{``, `orderCreated(where: {total_GT: ` + huge + `})`, ``, `"gt":` + huge},
		{``, `orderCreated(where: {count_IN: [4294967296, ` + huge + `]})`, ``, `"in":[4294967296,` + huge},
		{``, `orderCreated(id: ` + huge + `)`, ``, `"resourceId":"` + huge + `"`},
		{`($n: Int = ` + huge + `)`, `orderCreated(where: {count: $n})`, ``, `"eq":` + huge},
		{`($n: BigInt)`, `orderCreated(where: {total: $n})`, `{"n":` + huge + `}`, `"eq":` + huge},
		{`($n: BigInt)`, `orderCreated(where: {total: $n})`, ``, `"where":null`},
		{`($w: OrderWhere)`, `orderCreated(where: $w)`, `{"w":{"OR":{"status_IN":"NEW"}}}`, `"in":["NEW"]`},
		{`($n: JSON)`, `logs(where: {field: "args.value", in: [$n, ` + huge + `]})`, `{"n":1}`, `"in":[1,` + huge},
		{``, `logs(address: "0x01", topics: [null, ["a"]])`, ``, `{"address":["0x01"],"topics":[null,["a"]]}`},

		{``, `orderCreated(where: {title: ` + huge + `})`, ``, `title: want String`},
		{``, `orderCreated(where: {total: 1.5})`, ``, `total: want BigInt`},
		{`($w: OrderWhere)`, `orderCreated(where: $w)`, `{"w":{"titel":1}}`, `OrderWhere has no field`},
		{`($id: ID!)`, `token: tokenEvents(id: $id)`, ``, `want ID!, got null`},
		{``, `logs @skip(if: true)`, ``, `must select one`},
		{``, `a: logs { data } b: logs`, ``, `must select o`},
	} {
		operation, mistakes := compile(s, "subscription"+c.declared+" { "+c.field+" { __typename } }", c.variables)
		got := string(mistakes.JSON())
		if mistakes == nil {
			got = string(operation.Order.Params)
		}
		if !strings.Contains(got, c.want) {
			t.Errorf("%s: got %s, want %s", c.field, got, c.want)
		}
	}
}

// numbered repeats a format, which takes the count so far and the next.
func numbered(n int, format string) (text string) {
	for i := range n {
		text += fmt.Sprintf(format, i, i+1)
	}
	return text
}

func TestLimits(t *testing.T) {
	s := mustBuild(t, orders)
	nested := func(n int, opening, middle, closing string) string {
		return strings.Repeat(opening, n) + middle + strings.Repeat(closing, n)
	}
	for _, c := range []struct{ document, variables, want string }{
		{"{ chainId }" + strings.Repeat(" ", 128<<10), "", "131072 bytes"},
		{"{ chainId " + strings.Repeat("@a ", 5000) + "}", "", "10000 tokens"},
		{"{ " + strings.Repeat("a", 257) + ": chainId }", "", "256 bytes in a name"},
		{"{ a(b: " + nested(48, "[", "", "]") + ") }", "", "48 levels of brackets"},
		{nested(21, "{ a ", "", "}"), "", "20 levels of fields"},
		{"{ " + strings.Repeat("chainId ", 501) + "}", "", "500 fields"},
		{"{ ...F0 }" + numbered(60, " fragment F%d on Query { ...F%d ...F%[2]d }"), "", "500 fields"},
		{"{ chainId } fragment F on Query { ...F }", "", "500 fields"},
		{
			"subscription($v: JSON) { logs(where: [" + strings.Repeat("$v ", 300) + "]) { data } }",
			`{"v":"` + strings.Repeat("a", 8<<10) + `"}`, "2097152 bytes of arguments",
		},
		{
			"subscription($w: OrderWhere) { orderCreated(where: $w) { event } }",
			`{"w":` + nested(50, `{"AND":`, "{}", "}") + "}", "at most 48 levels",
		},
	} {
		if _, mistakes := compile(s, c.document, c.variables); mistakes == nil || !strings.Contains(mistakes.Error(), c.want) {
			t.Errorf("%.60s: got %s, want %s", c.document, mistakes.JSON(), c.want)
		}
	}
}

func TestInterfacesCannotMultiplyAPlan(t *testing.T) {
	s := mustBuild(t, `resources: {a: {published: true, schema: "interface I { i: I } type A implements I { i: I } type B implements I { i: I }"}}`)
	_, mistakes := compile(s, "subscription { aCreated { createdA "+strings.Repeat("{ i ", 15)+"{ __typename }"+strings.Repeat("}", 17), "")
	if mistakes == nil || !strings.Contains(mistakes.Error(), "4000 fields") {
		t.Errorf("got %s", mistakes.JSON())
	}
}

func TestAnAnswerCannotGrowWithoutBound(t *testing.T) {
	s := mustBuild(t, orders)
	const refusal = `{"data":null,"errors":[{"message":"Limit reached: the answer is too large`
	document := "subscription { orderCreated { createdOrder { " + numbered(400, "t%d_%d: title ") + "} } }"
	if got := created(t, s, document, "", `{"title":"`+strings.Repeat("a", 1000)+`"}`); !strings.HasPrefix(got, refusal) {
		t.Errorf("an event: got %.100s", got)
	}
	operation, mistakes := compile(s, "{ __schema { types { fields { "+numbered(400, strings.Repeat("a", 200)+"%d_%d: name ")+"} } } }", "")
	if mistakes != nil {
		t.Fatal(mistakes)
	}
	if got := string(operation.Answer()); !strings.HasPrefix(got, refusal) {
		t.Errorf("a query: got %.100s", got)
	}
}
