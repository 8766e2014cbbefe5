package query

import (
	"crypto/sha256"
	"fmt"
	"hash"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"subrelay/internal/schema"
)

const (
	// maxPlanned bounds a plan, in which an interface's fields are there for each of its types.
	maxPlanned = 8 * maxExpanded

	fieldSize = 130 // in the heap, without its key
)

// Plan is what an operation selects.
type Plan struct {
	// ID is equal for the plans of subscriptions that shape every result alike.
	ID [sha256.Size]byte

	// Size is its heap bytes.
	Size int

	schema *Schema
	root   *ast.Definition
	fields []*field
	source *schema.Field // of a subscription
}

// field is one member of an answer.
type field struct {
	key, name string
	args      map[string]any
	typ       *ast.Type       // nil for __typename
	def       *ast.Definition // of the type inside any lists
	cases     []typeCase      // for each type of object that its value may be
}

type typeCase struct {
	def    *ast.Definition
	fields []*field
}

type planner struct {
	*inputs
	fragments ast.FragmentDefinitionList
	digest    hash.Hash
	planned   int
	size      int
}

// fields plans what a set selects of an object.
func (p *planner) fields(object *ast.Definition, set ast.SelectionSet) ([]*field, error) {
	var selected []*ast.Field
	if err := p.collect(object, set, &selected); err != nil {
		return nil, err
	}
	var fields []*field
	for len(selected) > 0 {
		first := selected[0]
		var inner ast.SelectionSet
		for _, f := range selected {
			if f.Alias == first.Alias {
				inner = append(inner, f.SelectionSet...)
			}
		}
		selected = slices.DeleteFunc(selected, func(f *ast.Field) bool { return f.Alias == first.Alias })
		f, err := p.field(object, first, inner)
		if err != nil {
			return nil, err
		}
		fields = append(fields, f)
	}
	return fields, nil
}

// collect lists the fields of a set that apply to an object, through its fragments.
func (p *planner) collect(object *ast.Definition, set ast.SelectionSet, into *[]*ast.Field) error {
	for _, selection := range set {
		var directives ast.DirectiveList
		var on string
		var inner ast.SelectionSet
		switch s := selection.(type) {
		case *ast.Field:
			directives = s.Directives
		case *ast.InlineFragment:
			directives, on, inner = s.Directives, s.TypeCondition, s.SelectionSet
		case *ast.FragmentSpread:
			fragment := p.fragments.ForName(s.Name)
			directives, on, inner = s.Directives, fragment.TypeCondition, fragment.SelectionSet
		}
		if p.planned++; p.planned > maxPlanned {
			return tooLarge("%d fields, with those of an interface counted for each of its types", maxPlanned)
		}
		included, err := p.includes(directives)
		if f, isField := selection.(*ast.Field); included && isField {
			*into = append(*into, f)
		} else if included && (on == "" || slices.Contains(typesOf(p.types, p.types.Types[on]), object)) {
			err = p.collect(object, inner, into)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *planner) includes(directives ast.DirectiveList) (bool, error) {
	for _, d := range directives {
		args, err := p.arguments(d.Arguments, d.Definition.Arguments)
		if on, _ := args["if"].(bool); err != nil || d.Name == "skip" && on || d.Name == "include" && !on {
			return false, err
		}
	}
	return true, nil
}

// typesOf returns the types of object that a value of a type may be.
func typesOf(types *ast.Schema, d *ast.Definition) []*ast.Definition {
	switch {
	case d.Kind == ast.Object:
		return []*ast.Definition{d}
	case d.IsAbstractType():
		return slices.DeleteFunc(slices.Clone(types.GetPossibleTypes(d)), func(d *ast.Definition) bool { return d.Kind != ast.Object })
	}
	return nil
}

func (p *planner) field(object *ast.Definition, selected *ast.Field, inner ast.SelectionSet) (f *field, err error) {
	fmt.Fprintf(p.digest, "%s:%s(", selected.Alias, selected.Name)
	defer fmt.Fprint(p.digest, ")")
	f = &field{key: strings.Clone(selected.Alias)}
	p.size += fieldSize + len(f.key)
	d := object.Fields.ForName(selected.Name)
	if d == nil {
		return f, nil // __typename
	}
	f.name, f.typ, f.def = d.Name, d.Type, p.types.Types[d.Type.Name()]
	if object == p.types.Query || object == p.types.Subscription || object.BuiltIn { // a state has no use for arguments
		if f.args, err = p.arguments(selected.Arguments, d.Arguments); err != nil {
			return nil, err
		}
	}
	for _, possible := range typesOf(p.types, f.def) {
		fmt.Fprint(p.digest, "|")
		fields, err := p.fields(possible, inner)
		if err != nil {
			return nil, err
		}
		f.cases = append(f.cases, typeCase{possible, fields})
	}
	return f, nil
}
