// Package fields generates the GraphQL fields of resource types: for order, those from
// orderCreated to orderEvents, the types of their results, and OrderWhere.
package fields

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"

	"subrelay/internal/schema"
	"subrelay/internal/source/resource"
)

const common = `
enum ResourceEvent { SNAPSHOT CREATE UPDATE DELETE CONNECT DISCONNECT }

"A member of one of a resource's relations."
type ResourceRelation { name: String, id: JSON, properties: JSON }
`

// eventFields are in every result.
const eventFields = "event: ResourceEvent!, timestamp: String, resourceId: ID"

// kind is one kind of change, with the words for it.
type kind struct {
	event  resource.Event
	word   string // as in orderCreated
	prefix string // as in createdOrder
	about  string
}

var kinds = []kind{
	{event: resource.Snapshot, word: "Snapshot"},
	{resource.Create, "Created", "created", "It has come to exist."},
	{resource.Update, "Updated", "updated", "Its state has changed."},
	{resource.Delete, "Deleted", "deleted", "It is gone."},
	{event: resource.Connect, word: "Connected", about: "A member has joined one of its relations."},
	{event: resource.Disconnect, word: "Disconnected", about: "A member has left one of its relations."},
}

// Declare returns a part for each type. The operator's come last, and so are blamed for
// a name that is taken. A mistake is named with its line.
func Declare(types resource.Types) ([]schema.Part, error) {
	parts := []schema.Part{{Definitions: []schema.Source{{Text: common}}}}
	var generators []*generator
	var all ast.DefinitionList
	for _, t := range slices.SortedFunc(maps.Values(types), func(a, b *resource.Type) int {
		return cmp.Or(cmp.Compare(min(1, len(a.Schema.Path)), min(1, len(b.Schema.Path))), a.Schema.Line-b.Schema.Line, strings.Compare(a.Name, b.Name))
	}) {
		g, err := newGenerator(t)
		if err != nil {
			return nil, err
		}
		generators, all = append(generators, g), append(all, g.definitions...)
	}
	for _, g := range generators {
		g.definitions = all // one schema may use another's types
		parts = append(parts, g.part())
	}
	return parts, nil
}

// generator makes the part of one type.
type generator struct {
	*resource.Type
	lower, upper string // its name, as a field's and as a type's

	definitions ast.DefinitionList
	state       *ast.Definition // nil if the state is JSON
	tests       map[string]test // by their field in the input
	members     []string        // the relations that have a field in results
}

func newGenerator(t *resource.Type) (*generator, error) {
	g := &generator{Type: t}
	for _, word := range strings.FieldsFunc(t.Name, func(r rune) bool { return strings.ContainsRune("-_.", r) }) {
		g.upper += strings.ToUpper(word[:1]) + word[1:]
	}
	if !namePattern.MatchString(g.upper) {
		g.upper = "Resource" + g.upper
	}
	g.lower = strings.ToLower(g.upper[:1]) + g.upper[1:]
	for _, name := range slices.Sorted(maps.Keys(t.Relations())) {
		if namePattern.MatchString(name) && !isReserved(name) && name != g.stateField(kind{}) {
			g.members = append(g.members, name)
		}
	}
	if t.Schema.Text == "" {
		return g, nil
	}
	return g, g.readSchema()
}

var namePattern = regexp.MustCompile(`^[A-Za-z]\w*$`)

func isReserved(name string) bool {
	return slices.Contains([]string{"event", "timestamp", "resourceId", "relation", "previousState"}, name)
}

func (g *generator) readSchema() error {
	document, err := parser.ParseSchema(&ast.Source{Input: g.Schema.Text})
	if mistake, ok := errors.AsType[*gqlerror.Error](err); ok && len(mistake.Locations) > 0 {
		return g.Schema.Mistake(mistake.Locations[0].Line, mistake.Locations[0].Column, mistake.Message)
	}
	switch {
	case err != nil:
		return g.Schema.Mistake(1, 1, err.Error())
	case len(document.Extensions) > 0:
		at := document.Extensions[0].Position
		return g.Schema.Mistake(at.Line, at.Column, "want type definitions, and no extend")
	case len(document.Schema)+len(document.SchemaExtension) > 0:
		at := slices.Concat(document.Schema, document.SchemaExtension)[0].Position
		return g.Schema.Mistake(at.Line, at.Column, "want type definitions, and no schema")
	}
	g.definitions = document.Definitions
	if g.state = g.definitions.ForName(g.upper); g.state == nil || g.state.Kind != ast.Object {
		return g.Schema.Mistake(1, 1, fmt.Sprintf("want type %s { … }, which describes the state", g.upper))
	}
	return nil
}

func (g *generator) part() schema.Part {
	var p schema.Part
	generated := g.Schema
	generated.Generated = true
	generated.Text = fmt.Sprintf("interface %sEvent { %s }\n", g.upper, eventFields)
	whereType := "JSON"
	if g.state != nil {
		p.Definitions = append(p.Definitions, g.Schema)
		whereType = g.upper + "Where"
		generated.Text += g.whereInput(whereType)
	}
	args := []schema.Arg{{Name: "id", Type: "ID!"}, {Name: "where", Type: whereType}}
	if g.Published {
		args[0] = schema.Arg{Name: "id", Type: "ID", About: "Without it, every one of the type."}
	}
	field := func(word, about, result string, changes []kind) schema.Field {
		return schema.Field{
			Name: g.lower + word, About: about, Args: args, Result: result + "!", Type: "resource",
			Params: func(args map[string]any) map[string]any { return g.params(changes, args) },
			Values: func(result any, _ string) []any { return g.values(result.(map[string]any), changes) },
		}
	}
	for _, k := range kinds {
		generated.Text += g.resultType(k)
		if k.event != resource.Snapshot {
			p.Fields = append(p.Fields, field(k.word, k.about, g.resultName(k), []kind{k}))
		}
	}
	p.Fields = append(p.Fields, field("Events", "A snapshot, and then every change.", g.upper+"Event", kinds))
	p.Definitions = append(p.Definitions, generated)
	return p
}

func (g *generator) params(changes []kind, args map[string]any) map[string]any {
	params := map[string]any{"resourceType": g.Name, "resourceId": args["id"], "where": args["where"]}
	if len(changes) == 1 {
		params["events"] = changes[0].event
	}
	if input, ok := args["where"].(map[string]any); ok && g.state != nil {
		params["where"] = g.where(changes, input)
	}
	return params
}
