package resource

import (
	"encoding/binary"
	"fmt"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"subrelay/internal/source/budget"
)

const sample = `# Bücher
resources:
  order:
    url: https://shop.example/orders/{id}
    interval: 3s
    ignore: [fetchedAt]
    auth: {roles: [käufer], allow: {customerId: $jwt.sub}}
  invoice:
    published: true
`

// savings returns a text as editors save it.
func savings(text string) map[string][]byte {
	wide := func(order binary.AppendByteOrder, text string) (file []byte) {
		for _, unit := range utf16.Encode([]rune(text)) {
			file = order.AppendUint16(file, unit)
		}
		return file
	}
	const mark = "\ufeff"
	windows := strings.ReplaceAll(text, "\n", "\r\n")
	return map[string][]byte{
		"UTF-8": []byte(text), "a BOM": []byte(mark + text), "CRLF": []byte(windows),
		"UTF-16LE": wide(binary.LittleEndian, mark+windows), "UTF-16LE without a BOM": wide(binary.LittleEndian, text),
		"UTF-16BE": wide(binary.BigEndian, mark+text), "UTF-16BE without a BOM": wide(binary.BigEndian, text),
	}
}

func TestAFileReadsTheSameHoweverItIsSaved(t *testing.T) {
	for how, file := range savings(sample) {
		types, err := Load(file, sourcesWith(nil))
		if err != nil {
			t.Fatalf("%s: %v", how, err)
		}
		order, invoice := types["order"], types["invoice"]
		equal(t, how, fmt.Sprint(len(types), order.Interval, order.ignore, *order.Access, order.Readable(), invoice.Published, invoice.Readable()),
			"6 3s [[fetchedAt]] {[käufer] [{[customerId] sub }]} true true false")
	}
}

func TestEachMistakeIsNamedWithItsLine(t *testing.T) {
	const interval, address = "interval: 3s", "https://shop.example/orders/{id}"
	for _, c := range []struct{ good, bad, want string }{
		{sample, "", "line 1: the file is empty"},
		{sample, "\n\n- a", "line 3: the file: want a mapping"},
		{"resources:", "resource:", "line 2: resource: unknown key; want one of resources"},
		{"order:", "my order:", "line 3: resources.my order: want a name"},
		{"invoice:", "order:", `line 8: mapping key "order" already defined at line 3`},
		{"published: true", "published: maybe", "line 9: resources.invoice.published: want true or false"},
		{"published: true", "published: false", "line 8: resources.invoice: want a url, or published"},
		{"published: true", "published: true\n    rateLimit: 5", "line 8: resources.invoice: headers and rateLimit need"},
		{"published: true", "published: true\n---\na: 1", "line 11: want one document"},
		{address, "https://shop.example/orders", "line 4: resources.order.url: want {id} once"},
		{address, "https://shop.example/?id={id}", "line 4: resources.order.url: want {id} once"},
		{address, "https://{id}.example/", "line 4: resources.order.url: want an http or https URL"},
		{address, "https://shop.example{id}", "line 4: resources.order.url: want an http or https URL"},
		{address, "https://shop.example:{id}/", "line 4: resources.order.url: want an http or https URL"},
		{address, "https://shop.example/%{id}", "line 4: resources.order.url: want an http or https URL"},
		{address, "shop.example/{id}", "line 4: resources.order.url: want an http or https URL"},
		{address, "https://shop.example/{shop}/{id}", "line 4: resources.order.url: want spaces, braces"},
		{interval, "intervall: 3s", "line 5: resources.order.intervall: unknown key"},
		{interval, "interval: 3", "line 5: resources.order.interval: want a duration"},
		{interval, "interval: 0s", "line 5: resources.order.interval: want a duration"},
		{interval, "interval:", "line 5: resources.order.interval: want a single value"},
		{interval, "interval: *slow", "line 5: unknown anchor"},
		{interval, "interval: \x01", "line 5: control characters"},
		{interval, "interval: a: b", "line 5: mapping values are not allowed"},
		{interval, "interval 3s", "line 5: could not find expected ':'"},
		{"    " + interval, "\t" + interval, "line 5: indent with spaces"},
		{"url: ", "url:\u00a0", "line 4: want a plain space"},
		{"    " + interval, "   " + interval, "line 5: did not find expected key"},
		{"[fetchedAt]", "[fetchedAt", "line 6: did not find expected ',' or ']'"},
		{"[fetchedAt]", `"fetchedAt`, "line 6: found unexpected end of stream"},
		{interval, "rateLimit: -1", "line 5: resources.order.rateLimit: want a whole number"},
		{interval, "id: uuid", "line 5: resources.order.id: want entity, token or transaction"},
		{interval, "headers: {Key: '${UNSET}'}", "line 5: resources.order.headers.Key: UNSET is not set"},
		{interval, "headers: {Key: $TOKEN}", "line 5: resources.order.headers.Key: write a variable of the environment as ${NAME}"},
		{interval, "headers: {Key: '${TWO_LINES}'}", "line 5: resources.order.headers.Key: want one line of text"},
		{interval, "headers: {A Key: b}", "line 5: resources.order.headers.A Key: not the name of a header"},
		{interval, "relations: [items]", "line 5: resources.order.relations: want a mapping"},
		{"[fetchedAt]", "\n      - a\n      - a..b", "line 8: resources.order.ignore: want a field or a dotted path"},
		{"[fetchedAt]", "[customerId]", "line 3: resources.order: ignore leaves out customerId"},
		{"roles:", "role:", "line 7: resources.order.auth.role: unknown key"},
		{"$jwt.sub", "$sub", "line 7: resources.order.auth.allow.customerId: want a claim"},
	} {
		for how, file := range savings(strings.Replace(sample, c.good, c.bad, 1)) {
			_, err := Load(append([]byte{}, file...), sourcesWith(map[string]string{"TWO_LINES": "s3cret\nmore"}))
			if got := fmt.Sprint(err); !strings.HasPrefix(got, c.want) || strings.Contains(got, "s3cret") {
				t.Errorf("%q in %s:\n got %s\nwant %s", c.bad, how, got, c.want)
				break
			}
		}
	}
	_, err := Load([]byte(strings.Replace(sample, "ä", "\xe4", 1)), sourcesWith(nil))
	equal(t, "a code page", fmt.Sprint(err), "line 7: want UTF-8 or UTF-16")
}

func TestDefaultsAnchorsAndReplacedTypes(t *testing.T) {
	sources, rates := sourcesWith(nil), map[string]int{}
	sources.Budget = func(name string, perSecond int) *budget.Budget {
		rates[name] = perSecond
		return nil
	}
	types, err := Load([]byte(`resources:
  a: &shop {url: "http://shop.example/{id}?$select=a"}
  b: {<<: *shop, rateLimit: 0}
  token: {url: "mirror:tokens/{id}", interval: 1m}`), sources)
	if err != nil {
		t.Fatal(err)
	}
	equal(t, "budgets", fmt.Sprint(rates), "map[a:10 b:0]")
	equal(t, "the default interval", types["b"].Interval, 2*time.Second)
	equal(t, "the replaced type's interval", types["token"].Interval, time.Minute)
	equal(t, "its source", types["token"].Source, types["account"].Source)
}

func TestTheManualsFileLoads(t *testing.T) {
	manual, err := os.ReadFile("../../../docs/resources.md")
	if err != nil {
		t.Fatal(err)
	}
	file := regexp.MustCompile("(?s)```yaml\n(.*?)```").FindSubmatch(manual)[1]
	if _, err := Load(file, sourcesWith(map[string]string{"SHOP_TOKEN": "a"})); err != nil {
		t.Error(err)
	}
}

// FuzzLoad holds every refusal to naming a line that the file could have.
func FuzzLoad(f *testing.F) {
	f.Add(builtin)
	f.Add([]byte("resources: &a {b: *a, <<: *a}"))
	for _, file := range savings(sample) {
		f.Add(file)
	}
	place := regexp.MustCompile(`^line (\d+): .`)
	f.Fuzz(func(t *testing.T, file []byte) {
		if _, err := Load(file, sourcesWith(nil)); err != nil {
			found := place.FindStringSubmatch(err.Error())
			if found == nil {
				t.Fatalf("no line in: %v", err)
			}
			if line, _ := strconv.Atoi(found[1]); line < 1 || line > len(file)+1 {
				t.Fatalf("no such line: %v", err)
			}
		}
	})
}
