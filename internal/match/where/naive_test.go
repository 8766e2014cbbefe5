package where_test

import (
	"encoding/json"
	"math/big"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// This file is the manual, put into code in the plainest way. It shares nothing
// with the package, and takes valid conditions only.

var (
	hexText     = regexp.MustCompile(`^0[xX][0-9a-fA-F]*$`)
	decimalText = regexp.MustCompile(`^-?[0-9]+(\.[0-9]+)?$`)
	word        = regexp.MustCompile(`[\pL\pM\pN]+`)
)

type object = map[string]any

func naive(condition object, event any) bool {
	if field, ok := condition["field"].(string); ok {
		value, found := lookUp(event, field)
		candidates := []any{value}
		if text, ok := value.(string); ok && condition["partial"] == true {
			for _, w := range word.FindAllString(text, -1) {
				candidates = append(candidates, w)
			}
		}
		for operator, operand := range condition {
			if operator != "field" && operator != "partial" {
				found = found && slices.ContainsFunc(candidates, func(v any) bool { return holds(v, operator, operand) })
			}
		}
		return found
	}
	if part, ok := condition["not"].(object); ok {
		return !naive(part, event)
	}
	for name, parts := range condition {
		met := 0
		for _, part := range parts.([]any) {
			if naive(part.(object), event) {
				met++
			}
		}
		return map[string]bool{"and": met == len(parts.([]any)), "or": met > 0, "xor": met == 1}[name]
	}
	panic("an empty condition")
}

func lookUp(value any, path string) (any, bool) {
	if path == "." {
		return value, true
	}
	for name := range strings.SplitSeq(path, ".") {
		members, _ := value.(object)
		if list, ok := value.([]any); ok {
			members = object{}
			for i, item := range list {
				members[strconv.Itoa(i)] = item
			}
		}
		var found bool
		if value, found = members[name]; !found {
			return nil, false
		}
	}
	return value, true
}

func holds(value any, operator string, operand any) bool {
	list, isList := value.([]any)
	switch operator {
	case "eq":
		return equal(value, operand)
	case "any":
		return slices.ContainsFunc(list, func(item any) bool { return naive(operand.(object), item) })
	case "in":
		return slices.ContainsFunc(operand.([]any), func(item any) bool { return equal(value, item) })
	case "lt", "lte", "gt", "gte":
		if rational(value) == nil {
			return false
		}
		order := rational(value).Cmp(rational(operand))
		return map[string]bool{"lt": order < 0, "lte": order <= 0, "gt": order > 0, "gte": order >= 0}[operator]
	case "contains":
		if isList {
			return slices.ContainsFunc(list, func(item any) bool { return equal(item, operand) })
		}
	}
	text, isText := written(value)
	piece, isPiece := written(operand)
	if !isText || !isPiece {
		return false
	}
	if hexText.MatchString(text) {
		if operator == "matches" {
			piece = "(?i)" + piece
		} else {
			text, piece = strings.ToLower(text), strings.ToLower(piece)
		}
	}
	switch operator {
	case "contains":
		return strings.Contains(text, piece)
	case "startsWith":
		return strings.HasPrefix(text, piece)
	case "endsWith":
		return strings.HasSuffix(text, piece)
	case "like":
		return like([]rune(text), []rune(piece))
	}
	return regexp.MustCompile(piece).MatchString(text)
}

func equal(value, operand any) bool {
	if a, b := rational(value), rational(operand); a != nil && b != nil {
		return a.Cmp(b) == 0
	}
	if text, _ := value.(string); hexText.MatchString(text) {
		other, _ := operand.(string)
		return strings.EqualFold(text, other)
	}
	return value == operand // an operand is never a list or an object
}

func written(value any) (string, bool) {
	if number, ok := value.(json.Number); ok {
		return string(number), true
	}
	text, ok := value.(string)
	return text, ok
}

func rational(value any) *big.Rat {
	text, _ := written(value)
	if _, isNumber := value.(json.Number); isNumber || hexText.MatchString(text) || decimalText.MatchString(text) {
		r, _ := new(big.Rat).SetString(text)
		return r
	}
	return nil
}

func like(text, pattern []rune) bool {
	switch {
	case len(pattern) == 0:
		return len(text) == 0
	case pattern[0] == '*':
		return like(text, pattern[1:]) || (len(text) > 0 && like(text[1:], pattern))
	}
	return len(text) > 0 && (pattern[0] == '?' || pattern[0] == text[0]) && like(text[1:], pattern[1:])
}
