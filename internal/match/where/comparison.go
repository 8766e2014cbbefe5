package where

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"unsafe"
)

const (
	maxFieldLength = 256
	maxListLength  = 1000

	operators = "eq, in, lt, lte, gt, gte, contains, startsWith, endsWith, matches, like or any"

	// itself is the field that names a list's item, and not a part of it.
	itself = "."
)

// check is all that is kept of a test.
type check func(*value, Budget) bool

// test is an operator with its operand.
type test struct {
	operand string // in a normal form
	passes  check
	size    int        // the heap bytes that passes holds
	ordered bool       // it is about numbers, and so knows no words
	inner   *Condition // of "any"
	clue    clue       // without its path
}

// comparison compiles a field with its operators, all of which must hold.
func (c *compiler) comparison(object map[string]any, path string, depth int) (*Condition, error) {
	field, _ := object["field"].(string)
	names := strings.Split(field, ".")
	if field == itself && c.lists > 0 {
		names = nil
	}
	if len(field) > maxFieldLength || slices.Contains(names, "") {
		return nil, mistake(path+".field", fmt.Sprintf("a dotted path of at most %d bytes", maxFieldLength), object["field"])
	}
	partial, ok := object["partial"].(bool)
	if _, given := object["partial"]; given && !ok {
		return nil, mistake(path+".partial", "true or false", object["partial"])
	}

	var parts []*Condition
	for _, operator := range slices.Sorted(maps.Keys(object)) {
		if operator == "field" || operator == "partial" {
			continue
		}
		if c.comparisons++; c.comparisons > maxComparisons {
			return nil, fmt.Errorf("%s: want at most %d conditions in all", path, maxComparisons)
		}
		t, err := c.test(operator, object[operator], fmt.Sprintf("%s.%.40s", path, operator), depth)
		if err != nil {
			return nil, err
		}
		if partial && (t.ordered || t.inner != nil) {
			return nil, fmt.Errorf("%s.partial: want a text operator, got %s", path, operator)
		}
		if partial {
			t = t.orAnyWord()
		}
		passes := t.passes
		if t.clue.path = names; !isIndexable(names) {
			t.clue = clue{}
		}
		part := &Condition{
			clue: t.clue,
			own:  comparisonSize + len(field) + 16*len(names) + t.size,
			key:  shorten(fmt.Sprintf("%+q %s %s", field, operator, t.operand)),
			match: func(v *value, b Budget) bool {
				if !b.Spend(stepsPerTest + len(names)) {
					return false
				}
				v = v.find(names)
				return v != nil && passes(v, b)
			},
		}
		if t.inner != nil {
			part.parts = []*Condition{t.inner}
		}
		parts = append(parts, part)
	}
	if len(parts) == 0 {
		return nil, fmt.Errorf("%s: want an operator: %s", path, operators)
	}
	return group("and", parts), nil
}

func (c *compiler) test(operator string, operand any, path string, depth int) (test, error) {
	switch operator {
	case "eq":
		return oneOf([]any{operand}, func(int) string { return path })
	case "in":
		list, ok := operand.([]any)
		if !ok || len(list) > maxListLength {
			return test{}, mistake(path, fmt.Sprintf("a list of at most %d values", maxListLength), operand)
		}
		return oneOf(list, func(i int) string { return fmt.Sprintf("%s[%d]", path, i) })
	case "lt", "lte", "gt", "gte":
		return ordering(operator, operand, path)
	case "contains":
		return contains(operand, path)
	case "startsWith":
		return startsWith(operand, path)
	case "endsWith":
		return substring(strings.HasSuffix, operand, path)
	case "matches", "like":
		return c.pattern(operator, operand, path)
	case "any":
		return c.anyItem(operand, path, depth)
	}
	return test{}, fmt.Errorf("%s: want an operator: %s", path, operators)
}

// anyItem looks in a list for an item that meets a whole condition.
func (c *compiler) anyItem(operand any, path string, depth int) (test, error) {
	if depth == maxDepth {
		return test{}, tooDeep(path)
	}
	c.lists++
	inner, err := c.condition(operand, path, depth+1)
	c.lists--
	if err != nil {
		return test{}, err
	}
	return test{operand: "(" + inner.key + ")", inner: inner, clue: clue{reach: inItem}, passes: func(v *value, b Budget) bool {
		return inner.match.any(v.items(), b)
	}}, nil
}

func oneOf(operands []any, pathOf func(int) string) (test, error) {
	identities := make([]string, len(operands))
	for i, operand := range operands {
		identity := valueOf(operand).scalar(unlimited{}).identity
		if identity == "" {
			return test{}, mistake(pathOf(i), "a string, a number, true, false or null", operand)
		}
		identities[i] = identity
	}
	slices.Sort(identities)
	identities = slices.Compact(identities)
	set := newSet(identities)
	return test{
		operand: fmt.Sprintf("%+q", identities),
		size:    set.size(),
		clue:    clue{reach: equal, values: set},
		passes:  func(v *value, b Budget) bool { return set.has(v.scalar(b).identity) },
	}, nil
}

func ordering(operator string, operand any, path string) (test, error) {
	bound := valueOf(operand).scalar(unlimited{})
	if !bound.isNumber {
		return test{}, mistake(path, "a number, a decimal string or hex", operand)
	}
	bound.number.digits = strings.Clone(bound.number.digits) // without the zeros around them
	side, orEqual, within := 1, strings.HasSuffix(operator, "e"), &bounds{bound.number, endless(1)}
	if strings.HasPrefix(operator, "lt") {
		side, within = -1, &bounds{endless(-1), bound.number}
	}
	size := len(bound.identity) + len(bound.number.digits) + int(unsafe.Sizeof(*within))
	return test{operand: bound.identity, ordered: true, size: size, clue: clue{reach: ranged, bounds: within}, passes: func(v *value, b Budget) bool {
		s := v.scalar(b)
		order := s.number.compare(bound.number)
		return s.isNumber && (order == side || (order == 0 && orEqual))
	}}, nil
}

// contains looks in text for a piece of it, and in a list for an equal item.
func contains(operand any, path string) (test, error) {
	item, err := oneOf([]any{operand}, func(int) string { return path })
	if err != nil {
		return item, err
	}
	piece, notText := substring(strings.Contains, operand, path)
	isItem, hasPiece := item.passes, piece.passes
	item.clue.reach = holding
	return test{operand: item.operand + piece.operand, size: item.size + piece.size, clue: item.clue, passes: func(v *value, b Budget) bool {
		if v.kind == listKind {
			return isItem.any(v.items(), b)
		}
		return notText == nil && hasPiece(v, b)
	}}, nil
}

func (t test) orAnyWord() test {
	passes := t.passes
	return test{operand: t.operand + " partial", size: t.size, passes: func(v *value, b Budget) bool {
		return passes(v, b) || passes.any(v.split(b), b)
	}}
}

func (passes check) any(values []value, b Budget) bool {
	for i := range values {
		if !b.Spend(stepsPerTest) {
			break
		}
		if passes(&values[i], b) {
			return true
		}
	}
	return false
}
