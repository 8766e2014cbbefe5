package query

import (
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

func (s *Schema) queryRoot() lazy {
	return func(name string, args map[string]any) any {
		switch name {
		case "__schema":
			return s.describe()
		case "__type":
			return s.named(s.types.Types[args["name"].(string)])
		}
		return s.chainID
	}
}

func each[T any](list []T, describe func(T) any) []any {
	described := make([]any, len(list))
	for i, item := range list {
		described[i] = describe(item)
	}
	return described
}

func byName[T any](m map[string]T) (list []T) {
	for _, name := range slices.Sorted(maps.Keys(m)) {
		list = append(list, m[name])
	}
	return list
}

func orNull(text string) any {
	if text == "" {
		return nil
	}
	return text
}

func (s *Schema) describe() map[string]any {
	return map[string]any{
		"types":            each(byName(s.types.Types), s.named),
		"queryType":        s.named(s.types.Query),
		"subscriptionType": s.named(s.types.Subscription),
		"directives": each(byName(s.types.Directives), func(d *ast.DirectiveDefinition) any {
			return map[string]any{
				"name": d.Name, "description": orNull(d.Description), "isRepeatable": d.IsRepeatable, "args": s.arguments(d.Arguments),
				"locations": each(d.Locations, func(l ast.DirectiveLocation) any { return string(l) }),
			}
		}),
	}
}

// typeOf describes a type that may be a list, or not null.
func (s *Schema) typeOf(t *ast.Type) any {
	switch {
	case t.NonNull:
		return map[string]any{"kind": "NON_NULL", "ofType": s.typeOf(&ast.Type{NamedType: t.NamedType, Elem: t.Elem})}
	case t.Elem != nil:
		return map[string]any{"kind": "LIST", "ofType": s.typeOf(t.Elem)}
	}
	return s.named(s.types.Types[t.NamedType])
}

// named describes a type lazily, since types refer to each other.
func (s *Schema) named(d *ast.Definition) any {
	if d == nil {
		return nil
	}
	hasFields := d.Kind == ast.Object || d.Kind == ast.Interface
	return lazy(func(name string, args map[string]any) any {
		switch {
		case name == "kind":
			return string(d.Kind)
		case name == "name":
			return d.Name
		case name == "description":
			return orNull(d.Description)
		case name == "fields" && hasFields:
			own := slices.DeleteFunc(slices.Clone(d.Fields), func(f *ast.FieldDefinition) bool { return strings.HasPrefix(f.Name, "__") })
			return current(args, each(own, s.field))
		case name == "interfaces" && hasFields:
			return each(d.Interfaces, func(name string) any { return s.named(s.types.Types[name]) })
		case name == "possibleTypes" && d.IsAbstractType():
			return each(typesOf(s.types, d), s.named)
		case name == "specifiedByURL" && d.Directives.ForName("specifiedBy") != nil:
			return d.Directives.ForName("specifiedBy").Arguments.ForName("url").Value.Raw
		case name == "enumValues" && d.Kind == ast.Enum:
			return current(args, each(d.EnumValues, func(v *ast.EnumValueDefinition) any { return entry(v.Name, v.Description, v.Directives) }))
		case name == "inputFields" && d.Kind == ast.InputObject:
			return current(args, each(d.Fields, s.field))
		case name == "isOneOf" && d.Kind == ast.InputObject:
			return d.Directives.ForName("oneOf") != nil
		}
		return nil
	})
}

func (s *Schema) field(f *ast.FieldDefinition) any {
	described := entry(f.Name, f.Description, f.Directives)
	described["type"], described["args"] = s.typeOf(f.Type), s.arguments(f.Arguments)
	if f.DefaultValue != nil {
		described["defaultValue"] = f.DefaultValue.String()
	}
	return described
}

func (s *Schema) arguments(list ast.ArgumentDefinitionList) []any {
	return each(list, func(a *ast.ArgumentDefinition) any {
		return s.field(&ast.FieldDefinition{Name: a.Name, Description: a.Description, Type: a.Type, DefaultValue: a.DefaultValue, Directives: a.Directives})
	})
}

// entry describes what fields, arguments and the values of enums have in common.
func entry(name, description string, directives ast.DirectiveList) map[string]any {
	deprecated := directives.ForName("deprecated")
	described := map[string]any{"name": name, "description": orNull(description), "isDeprecated": deprecated != nil}
	if deprecated != nil {
		described["deprecationReason"] = "No longer supported"
		if reason := deprecated.Arguments.ForName("reason"); reason != nil {
			described["deprecationReason"] = reason.Value.Raw
		}
	}
	return described
}

// current leaves out the entries that are deprecated, unless they are asked for.
func current(args map[string]any, entries []any) []any {
	all, _ := args["includeDeprecated"].(bool)
	return slices.DeleteFunc(entries, func(e any) bool { return !all && e.(map[string]any)["isDeprecated"].(bool) })
}
