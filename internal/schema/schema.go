// Package schema is how a subscription type declares its params and its results, for
// the transports that have types of their own. The declarations are in GraphQL's words.
package schema

import (
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"
)

// Part is what one subscription type declares.
type Part struct {
	Fields      []Field
	Definitions []Source // of the types that its fields name
}

// Field is one way to subscribe.
type Field struct {
	Name, About string
	Args        []Arg
	Result      string // its GraphQL type

	// Type is the first param of eth_subscribe.
	Type string

	// Params returns the second, given the arguments. If it is nil they are the same.
	Params func(args map[string]any) map[string]any

	// Values returns what a result is sent as, which may be several values or none. Its
	// numbers are json.Number, and it may be changed. The cursor is empty if it has none.
	Values func(result any, cursor string) []any
}

// Arg is one param.
type Arg struct {
	Name  string
	Type  string // in GraphQL, such as [String!]
	About string
}

// Source is some GraphQL type definitions.
type Source struct {
	Text string

	// Where an operator has written it, or what it was generated from.
	Path      string
	Line      int
	Generated bool

	// Widths is the [Width] of what each line of the file gives the text, from Line on.
	// YAML folds and escapes line breaks, so the text's own lines are not the file's.
	Widths []int
}

// Width counts the characters that are not white space.
func Width(text string) int { return utf8.RuneCountInString(strings.Join(strings.Fields(text), "")) }

// Mistake returns the error for a place in the text, counted from 1.
func (s Source) Mistake(line, column int, message string) error {
	switch {
	case s.Path == "":
		return errors.New(message)
	case s.Generated:
		return fmt.Errorf("line %d: %s: in what GraphQL generates for it: %s", s.Line, s.Path, message)
	}
	return fmt.Errorf("line %d: %s.schema: %s", s.lineInFile(line, column), s.Path, message)
}

func (s Source) lineInFile(line, column int) int {
	before := 0
	for text := range strings.Lines(s.Text) {
		if line--; line <= 0 {
			before += Width(fmt.Sprintf("%.*s", max(0, column-1), text))
			break
		}
		before += Width(text)
	}
	before = min(before, Width(s.Text)-1) // the end of the text is on its last line
	for i, width := range s.Widths {
		if before -= width; before < 0 {
			return s.Line + i
		}
	}
	return s.Line
}

// Scalars defines those that every part may use.
const Scalars = `
"Any JSON value."
scalar JSON

"A whole number of any size, as a JSON number or a decimal string. It keeps every digit."
scalar BigInt

"A block's number, as a number, in hex, or as a tag such as latest."
scalar BlockNumber
`

// WithCursor is a [Field.Values] that gives a result, or each item of it, its cursor.
func WithCursor(result any, cursor string) []any {
	for _, item := range Items(result) {
		if object, ok := item.(map[string]any); ok {
			object["cursor"] = cursor
		}
	}
	return []any{result}
}

// Items returns the items of a list, or else the value alone.
func Items(value any) []any {
	if list, ok := value.([]any); ok {
		return list
	}
	return []any{value}
}
