package query_test

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/vektah/gqlparser/v2"
	"github.com/vektah/gqlparser/v2/ast"

	"subrelay/internal/eth"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
)

func TestAMistakeIsNamedWithItsLine(t *testing.T) {
	// In each, the mistake is on the line that has Bad.
	for name, text := range map[string]string{
		"literal":       "|\n\n  type Order {\n    # é\n    a: Int\n\n    b: Bad\n  }",
		"header":        "&s |- # types\n  type Order {\n  b:\n  Bad\n  }",
		"folded":        ">\n  type Order {\n  a: Int\n\n\n  b: Bad\n  c: Int }",
		"folded, deep":  ">-\n  type Order {\n    a: Int\n  }\n  type B { b:\n  Bad\n  }",
		"one line":      `"type Order {\n a: Int\n b: Bad\n}"`,
		"double quotes": "\"type Order {\\n\\\n  \\\"\\u00e9\\\" a: Int\\n b:\n  Bad\n  }\"",
		"single quotes": "\n  'type Order { \"it''s ''a''\" a: Int, b:\n  Bad\n  }'",
		"plain":         "type Order {\n  a:Int\n  b:Bad\n  }",
		"syntax":        ">\n  type Order {\n  a: Int }\n  Bad\n  type B { b: Int }",
		"unclosed":      "|\n  type Order {\n    a: Bad\n",
		"extend":        ">\n  type Order { a: Int }\n  extend type Bad { a: Int }",
		"taken":         ">\n  type Order { a: Int }\n  type Token { a: Bad }",
		"no state":      "|\n  type Bad { a: Int }",
	} {
		file := "resources:\n  order:\n    schema: " + strings.ReplaceAll(text, "\n", "\n    ") + "\n    published: true\n"
		before, _, _ := strings.Cut(file, "Bad")
		want := fmt.Sprintf("line %d: resources.order.schema: ", strings.Count(before, "\n")+1)
		for _, saved := range []string{file, "\ufeff" + strings.ReplaceAll(file, "\n", "\r\n")} {
			if _, err := build(saved); err == nil || !strings.HasPrefix(err.Error(), want) {
				t.Errorf("%s: got %v, want %s", name, err, want)
			}
		}
	}
}

func printed(t *testing.T) *ast.Schema {
	t.Helper()
	return gqlparser.MustLoadSchema(&ast.Source{Input: mustBuild(t, orders).String()})
}

func TestTheChainsTypesHaveEveryField(t *testing.T) {
	types := printed(t).Types
	for name, value := range map[string]any{
		"EvmLog": eth.Log{}, "EvmHead": eth.Block[*eth.Transaction]{}, "EvmTransaction": eth.Transaction{},
		"EvmReceipt": eth.Receipt{}, "EvmAccess": eth.Access{}, "EvmAuthorization": eth.Authorization{},
	} {
		for _, f := range reflect.VisibleFields(reflect.TypeOf(value)) {
			key, options, _ := strings.Cut(f.Tag.Get("json"), ",")
			switch field := types[name].Fields.ForName(key); {
			case key == "" || key == "-":
			case field == nil:
				t.Errorf("%s lacks %s", name, key)
			case field.Type.NonNull && (options != "" || f.Type.Kind() == reflect.Pointer):
				t.Errorf("%s.%s may be null", name, key)
			}
		}
	}
}

// everything selects all the fields of a type.
func everything(types *ast.Schema, name string) (selection string) {
	for _, f := range types.Types[name].Fields {
		selection += " " + f.Name + everything(types, f.Type.Name())
	}
	if selection == "" {
		return ""
	}
	return " {" + selection + " }"
}

// expectFit reads resources, each "type id", from a mirror node, and selects all of each.
func expectFit(t *testing.T, node http.Handler, resources ...string) {
	t.Helper()
	server := httptest.NewServer(node)
	defer server.Close()
	base, _ := url.Parse(server.URL)
	types, err := resource.Load(nil, resource.Sources{Mirror: mirror.New(mirror.Config{
		URLs: []*url.URL{base}, Log: slog.New(slog.DiscardHandler), Observe: func(string, int, time.Duration) {},
	})})
	if err != nil {
		t.Fatal(err)
	}
	s, declared := mustBuild(t, orders), printed(t)
	for _, entry := range resources {
		name, id, _ := strings.Cut(entry, " ")
		changes, err := types[name].NewReader(id).Poll(t.Context())
		if err != nil || changes[0].State == nil {
			t.Fatalf("%s has no state: %v", entry, err)
		}
		upper := strings.ToUpper(name[:1]) + name[1:]
		document := fmt.Sprintf(`subscription { %sCreated(id: "1") { created%s %s } }`, name, upper, everything(declared, upper))
		if _, mistakes, found := strings.Cut(created(t, s, document, "", string(changes[0].State)), `"errors":`); found {
			t.Errorf("%s: %s", entry, mistakes)
		}
	}
}

func TestBuiltInSchemasFitTheSimulator(t *testing.T) {
	node := simnet.New()
	account, contract, token := node.AddAccount(simnet.Address(1)), node.AddContract(simnet.Address(2)), node.AddToken("", simnet.State{})
	node.Associate(account.ID, token.ID, 1)
	tx := node.Mine(simnet.Tx{Amount: 5, To: contract.ID}).Txs[0]
	expectFit(t, node, "account "+account.ID, "contract "+contract.ID, "token "+token.ID, "transaction "+tx.ID, "transaction "+tx.Hash)
}

func TestBuiltInSchemasFitRecordedAnswers(t *testing.T) {
	read := func(name string) []byte {
		data, err := os.ReadFile("../../../../../shared/mirror-data/" + name)
		if errors.Is(err, fs.ErrNotExist) {
			t.Skip("../shared/mirror-data is absent")
		}
		if err != nil {
			t.Fatal(err)
		}
		return data
	}
	answers := map[string]string{
		"accounts/0.0.1421":        string(read("recorded/account-0.0.1421.json")),
		"accounts/0.0.1421/tokens": string(read("recorded/account-tokens-0.0.5176.json")),
		"tokens/0.0.456858":        string(read("recorded/token-usdc.json")),
	}
	for _, name := range []string{"answers.json", "answers-native.json", "answers-results.json"} {
		var recordings []struct {
			URL, Body string
			Status    int
		}
		if err := json.Unmarshal(read(name), &recordings); err != nil {
			t.Fatal(err)
		}
		for _, r := range recordings {
			if route, _, _ := strings.Cut(strings.TrimPrefix(r.URL, "/api/v1/"), "?"); r.Status == http.StatusOK {
				answers[route] = strings.ReplaceAll(r.Body, `"deleted":true`, `"deleted":false`)
			}
		}
	}
	var resources []string
	for route := range answers {
		kind, id, _ := strings.Cut(strings.Replace(route, "contracts/results/0x", "transactions/0x", 1), "s/")
		if slices.Contains([]string{"account", "contract", "token", "transaction"}, kind) && strings.HasPrefix(id, "0") && !strings.ContainsAny(id, "/@") {
			resources = append(resources, kind+" "+id)
		}
	}
	if len(resources) < 8 {
		t.Fatalf("found only %q", resources)
	}
	expectFit(t, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, cmp.Or(answers[strings.TrimPrefix(r.URL.Path, "/api/v1/")], `{"tokens":[]}`))
	}), resources...)
}

func TestWhereTestsATypeFromAnotherSchema(t *testing.T) {
	s := mustBuild(t, orders+`  bill: {published: true, schema: "type Bill { status: Status }"}`)
	if _, mistakes := compile(s, `subscription { billCreated(where: {status_IN: [PAID]}) { event } }`, ""); mistakes != nil {
		t.Error(mistakes)
	}
}
