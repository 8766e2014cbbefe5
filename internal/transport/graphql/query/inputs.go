package query

import (
	"encoding/json"
	"fmt"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"subrelay/internal/schema"
)

// inputs turns variables and arguments into decoded JSON of the types that the schema wants.
type inputs struct {
	types     *ast.Schema
	variables map[string]variable
	used      int // bytes of variables
}

type variable struct {
	value any
	size  int
}

func (in *inputs) define(definitions ast.VariableDefinitionList, given map[string]json.RawMessage) error {
	in.variables = map[string]variable{}
	for _, d := range definitions {
		var v variable
		switch raw, isGiven := given[d.Variable]; {
		case isGiven:
			v = variable{decode(raw), len(raw)}
		case d.DefaultValue != nil:
			v.value, _ = in.literal(d.DefaultValue)
			v.size = len(d.DefaultValue.String())
		case !d.Type.NonNull:
			continue
		}
		var err error
		if v.value, err = in.coerce(d.Type, v.value); err != nil {
			return fmt.Errorf("variable $%s: %w", d.Variable, err)
		}
		in.variables[d.Variable] = v
	}
	return nil
}

// literal returns a value with its variables put in, unless it is a variable that was not given.
func (in *inputs) literal(v *ast.Value) (_ any, present bool) {
	switch v.Kind {
	case ast.Variable:
		found, present := in.variables[v.Raw]
		in.used += found.size
		return found.value, present
	case ast.IntValue, ast.FloatValue:
		return json.Number(v.Raw), true
	case ast.BooleanValue:
		return v.Raw == "true", true
	case ast.NullValue:
		return nil, true
	case ast.ListValue:
		list := make([]any, len(v.Children))
		for i, child := range v.Children {
			list[i], _ = in.literal(child.Value)
		}
		return list, true
	case ast.ObjectValue:
		object := map[string]any{}
		for _, child := range v.Children {
			if value, present := in.literal(child.Value); present {
				object[child.Name] = value
			}
		}
		return object, true
	default:
		return v.Raw, true
	}
}

// arguments returns those of a field or a directive. What is null is left out.
func (in *inputs) arguments(given ast.ArgumentList, wanted ast.ArgumentDefinitionList) (args map[string]any, err error) {
	if len(wanted) > 0 {
		args = map[string]any{}
	}
	for _, d := range wanted {
		var value any
		if argument := given.ForName(d.Name); argument != nil {
			value, _ = in.literal(argument.Value)
		}
		if in.used > maxArguments {
			return nil, tooLarge("%d bytes of arguments, with a variable counted at each use", maxArguments)
		}
		if value == nil && d.DefaultValue != nil {
			value, _ = in.literal(d.DefaultValue)
		}
		if value, err = in.coerce(d.Type, value); err != nil {
			return nil, fmt.Errorf("argument %s: %w", d.Name, err)
		}
		if value != nil {
			args[d.Name] = value
		}
	}
	return args, nil
}

func (in *inputs) coerce(t *ast.Type, value any) (any, error) { return in.coerceAt(t, value, 0) }

func (in *inputs) coerceAt(t *ast.Type, value any, depth int) (_ any, err error) {
	switch d := in.types.Types[t.NamedType]; {
	case depth > maxNesting:
		return nil, fmt.Errorf("want at most %d levels", maxNesting)
	case value == nil && t.NonNull:
		return nil, fmt.Errorf("want %s, got null", t)
	case value == nil:
		return nil, nil
	case t.Elem != nil:
		list := slices.Clone(schema.Items(value))
		for i := 0; i < len(list) && err == nil; i++ {
			list[i], err = in.coerceAt(t.Elem, list[i], depth+1)
		}
		return list, err
	case d.Kind == ast.InputObject:
		return in.coerceObject(d, value, depth)
	default:
		return leaf(d, value)
	}
}

func (in *inputs) coerceObject(d *ast.Definition, value any, depth int) (_ any, err error) {
	given, ok := value.(map[string]any)
	if !ok {
		return nil, mismatch(d.Name, value)
	}
	object := make(map[string]any, len(given))
	for name, member := range given {
		field := d.Fields.ForName(name)
		if field == nil {
			return nil, fmt.Errorf("%s has no field %.40q", d.Name, name)
		}
		if object[name], err = in.coerceAt(field.Type, member, depth+1); err != nil {
			return nil, fmt.Errorf("%s: %w", name, err)
		}
	}
	return object, nil
}
