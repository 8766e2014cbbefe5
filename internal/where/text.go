package where

import (
	"encoding/json"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
)

// Matching takes time in proportion to a pattern's compiled size, which a short
// pattern with counted repeats can make large.
const (
	maxPatternLength = 1000
	maxInstructions  = 4096 // for all the patterns of a condition
)

// textOf returns a string, or a number as it is written.
func textOf(value any) (string, bool) {
	if number, ok := value.(json.Number); ok {
		return string(number), true
	}
	text, ok := value.(string)
	return text, ok
}

// onText makes a test of two functions, of which the second is given hex in lower case.
func onText(operand string, plain, hex func(string) bool) test {
	return test{operand: strconv.Quote(operand), passes: func(_ *Document, value any) bool {
		text, ok := textOf(value)
		if isHex(text) {
			return hex(strings.ToLower(text))
		}
		return ok && plain(text)
	}}
}

func substring(has func(text, piece string) bool, operand any, path string) (test, error) {
	piece, ok := textOf(operand)
	if !ok {
		return test{}, mistake(path, "a string", operand)
	}
	lower := strings.ToLower(piece)
	return onText(piece, func(text string) bool { return has(text, piece) }, func(text string) bool { return has(text, lower) }), nil
}

func (c *compiler) pattern(operator string, operand any, path string) (test, error) {
	given, ok := operand.(string)
	if !ok || len(given) > maxPatternLength {
		return test{}, mistake(path, fmt.Sprintf("a string of at most %d characters", maxPatternLength), operand)
	}
	source := given
	if operator == "like" {
		source = `(?s)^` + strings.NewReplacer(`\\`, `\\`, `\*`, `.*`, `\?`, `.`).Replace(regexp.QuoteMeta(given)) + `$`
	}
	parsed, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return test{}, fmt.Errorf("%s: want an RE2 expression: %.120s", path, err.Error())
	}
	if c.instructions += sizeOf(parsed); c.instructions > maxInstructions {
		return test{}, fmt.Errorf("%s: want simpler patterns: together they may have %d parts, counting repeats", path, maxInstructions)
	}
	plain, err := regexp.Compile(source)
	if err != nil {
		return test{}, fmt.Errorf("%s: %w", path, err)
	}
	anyCase, err := regexp.Compile("(?i)" + source)
	if err != nil {
		return test{}, fmt.Errorf("%s: %w", path, err)
	}
	return onText(given, plain.MatchString, anyCase.MatchString), nil
}

// sizeOf is about the number of instructions that a pattern compiles to.
func sizeOf(re *syntax.Regexp) int {
	size := 0
	for _, sub := range re.Sub {
		size += sizeOf(sub)
	}
	switch re.Op {
	case syntax.OpLiteral:
		return len(re.Rune)
	case syntax.OpRepeat:
		return size * max(1, re.Min, re.Max)
	}
	return size + 1
}
