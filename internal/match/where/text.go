package where

import (
	"encoding/json"
	"fmt"
	"regexp"
	"regexp/syntax"
	"strconv"
	"strings"
)

// A short pattern can take long to compile or to match, so patterns are also
// bounded in parts, which stand for that work.
const (
	maxPatternLength = 1000
	maxParts         = 4096 // for all the patterns of a condition
)

func startsWith(operand any, path string) (test, error) {
	t, err := substring(strings.HasPrefix, operand, path)
	if err == nil {
		t.clue = prefixClue(fmt.Sprint(operand))
		t.size += len(t.clue.prefix)
	}
	return t, err
}

func substring(has func(text, piece string) bool, operand any, path string) (test, error) {
	piece, ok := operand.(string)
	if literal, isNumber := operand.(json.Number); isNumber {
		piece = string(literal)
	} else if !ok {
		return test{}, mistake(path, "a string", operand)
	}
	lower := strings.ToLower(piece)
	size := len(piece)
	if lower != piece {
		size += len(lower)
	}
	return test{operand: strconv.QuoteToASCII(piece), size: size, passes: func(v *value, b Budget) bool {
		if v.kind == hexKind {
			return b.Spend(scanning(v.text)) && has(v.text, lower)
		}
		return v.isText() && b.Spend(scanning(v.text)) && has(v.text, piece)
	}}, nil
}

func (c *compiler) pattern(operator string, operand any, path string) (test, error) {
	given, ok := operand.(string)
	if !ok || len(given) > maxPatternLength {
		return test{}, mistake(path, fmt.Sprintf("a string of at most %d bytes", maxPatternLength), operand)
	}
	source, start := given, clue{}
	if operator == "like" {
		if n := strings.IndexAny(given+"*", "*?"); n > 0 {
			start = prefixClue(given[:n])
		}
		source = `(?s)^` + strings.NewReplacer(`\\`, `\\`, `\*`, `.*`, `\?`, `.`).Replace(regexp.QuoteMeta(given)) + `$`
	} else if err := c.useParts(rangeParts(source), path); err != nil {
		return test{}, err
	}
	parsed, err := syntax.Parse(source, syntax.Perl)
	if err != nil {
		return test{}, fmt.Errorf("%s: want an RE2 expression: %.120s", path, err.Error())
	}
	parts := partsOf(parsed)
	if err := c.useParts(parts, path); err != nil {
		return test{}, err
	}
	// An empty group keeps package regexp from adding a one-pass program, whose tables
	// can be a hundred times as large, and cannot be measured.
	source = "()" + source
	plain, err := regexp.Compile(source)
	if err != nil {
		return test{}, fmt.Errorf("%s: %w", path, err)
	}
	anyCase, err := regexp.Compile("(?i)" + source)
	if err != nil {
		return test{}, fmt.Errorf("%s: %w", path, err)
	}
	size := len(start.prefix) + programSize(source) + programSize("(?i)"+source)
	return test{operand: strconv.QuoteToASCII(given), size: size, clue: start, passes: func(v *value, b Budget) bool {
		re := plain
		if v.kind == hexKind {
			re = anyCase
		}
		return v.isText() && b.Spend(parts) && re.MatchReader(&paidText{v.text, 1 + parts, b})
	}}, nil
}

func (c *compiler) useParts(n int, path string) error {
	if c.parts += n; c.parts > maxParts {
		return fmt.Errorf("%s: want simpler patterns: together they may have %d parts, counting repeats", path, maxParts)
	}
	return nil
}

// partsOf is about the number of instructions that a pattern compiles to, with
// more for a class as large as \pL.
func partsOf(re *syntax.Regexp) int {
	parts := 0
	for _, sub := range re.Sub {
		parts += partsOf(sub)
	}
	switch re.Op {
	case syntax.OpLiteral:
		return len(re.Rune)
	case syntax.OpCharClass:
		return 1 + len(re.Rune)/64
	case syntax.OpRepeat:
		optional := max(0, re.Max-re.Min)
		return parts*max(1, re.Min, re.Max) + optional
	}
	return parts + 1
}

// rangeParts prices what may be a range that ends beyond ASCII, and has to be
// known before parsing: to ignore case, the parser visits each of its characters.
func rangeParts(source string) (parts int) {
	for _, rest := range strings.Split(source, "-")[1:] {
		var last rune
		if _, err := fmt.Sscanf(rest, `\x{%x}`, &last); err != nil {
			_, _ = fmt.Sscanf(rest, "%c", &last) // it stays 0 at the end
		}
		parts += int(min(max(last, 0), 0x20000)) / 128
	}
	return parts
}
