package fields

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"

	"subrelay/internal/source/resource"
)

// newPrefix marks a test of the state after an update.
const newPrefix = "NEW_"

// operator is the end of a field's name in the input, and what that is in a condition.
type operator struct {
	suffix, name string
	negated      bool
}

var (
	equality   = []operator{{"", "eq", false}, {"_NOT", "eq", true}}
	membership = []operator{{"_IN", "in", false}, {"_NOT_IN", "in", true}}
	ordering   = []operator{{"_LT", "lt", false}, {"_LTE", "lte", false}, {"_GT", "gt", false}, {"_GTE", "gte", false}}
	text       = []operator{
		{"_CONTAINS", "contains", false}, {"_NOT_CONTAINS", "contains", true},
		{"_STARTS_WITH", "startsWith", false}, {"_NOT_STARTS_WITH", "startsWith", true},
		{"_ENDS_WITH", "endsWith", false}, {"_NOT_ENDS_WITH", "endsWith", true},
		{"_MATCHES", "matches", false},
	}
)

// test is one field of the input.
type test struct {
	operator
	field string
	isNew bool
}

// operatorsOf returns those that a field of the state allows.
func (g *generator) operatorsOf(t *ast.Type) []operator {
	switch t.NamedType {
	case "Boolean":
		return equality
	case "Int", "Float", "BigInt":
		return slices.Concat(equality, membership, ordering)
	case "String", "ID":
		return slices.Concat(equality, membership, text)
	}
	switch d := g.definitions.ForName(t.NamedType); {
	case d == nil || d.Name == "JSON":
		return nil
	case d.Kind == ast.Enum:
		return slices.Concat(equality, membership)
	case d.Kind == ast.Scalar: // which could be anything
		return slices.Concat(equality, membership, ordering, text)
	}
	return nil
}

// whereInput defines the input, and notes what its fields test.
func (g *generator) whereInput(name string) string {
	var input strings.Builder
	fmt.Fprintf(&input, `"On an update these test the previous state, and those with NEW_ the new." input %s { AND: [%[1]s!], OR: [%[1]s!]`, name)
	g.tests = map[string]test{}
	for _, prefix := range []string{"", newPrefix} {
		for _, f := range g.state.Fields {
			for _, op := range g.operatorsOf(f.Type) {
				key, operand := prefix+f.Name+op.suffix, f.Type.NamedType
				if op.name == "in" {
					operand = "[" + operand + "]"
				}
				g.tests[key] = test{op, f.Name, prefix != ""}
				fmt.Fprintf(&input, ", %s: %s", key, operand)
			}
		}
	}
	return input.String() + " }\n"
}

type object = map[string]any

// where returns the condition of an input for some kinds of change, or nil if it asks nothing.
func (g *generator) where(changes []kind, input object) any {
	before, after := g.condition(input, "previousState"), g.condition(input, "state")
	hasBefore := []resource.Event{resource.Update, resource.Delete}
	switch {
	case before == nil:
		return nil
	case len(changes) > 1:
		isBefore := object{"field": "event", "in": hasBefore}
		return join("or", join("and", isBefore, before), join("and", object{"not": isBefore}, after))
	case slices.Contains(hasBefore, changes[0].event):
		return before
	}
	return after
}

// condition returns that of an input whose plain fields test one of the states. Nil is true.
func (g *generator) condition(input object, state string) any {
	var all []any
	for _, key := range slices.Sorted(maps.Keys(input)) {
		value := input[key]
		if t, isTest := g.tests[key]; isTest {
			all = append(all, t.condition(value, state))
		} else if value != nil {
			var parts []any
			for _, item := range value.([]any) {
				parts = append(parts, g.condition(item.(object), state))
			}
			all = append(all, join(strings.ToLower(key), parts...))
		}
	}
	return join("and", all...)
}

// condition ignores null, as a variable that is not set often is, unless it can be compared.
func (t test) condition(operand any, state string) any {
	if operand == nil && t.name != "eq" {
		return nil
	}
	if t.isNew {
		state = "state"
	}
	comparison := object{"field": state + "." + t.field, t.name: operand}
	if t.negated {
		return object{"not": comparison}
	}
	return comparison
}

// join returns a group of conditions, among which nil is true.
func join(group string, parts ...any) any {
	if group == "or" && slices.ContainsFunc(parts, isTrue) {
		return nil
	}
	switch parts = slices.DeleteFunc(parts, isTrue); {
	case len(parts) == 1:
		return parts[0]
	case len(parts) > 1:
		return object{group: parts}
	case group == "or":
		return object{"field": "event", "in": []any{}} // which is false
	}
	return nil
}

func isTrue(condition any) bool { return condition == nil }
