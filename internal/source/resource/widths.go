package resource

import (
	"regexp"
	"strings"

	"go.yaml.in/yaml/v3"

	"subrelay/internal/schema"
)

var (
	lineBreak = regexp.MustCompile(`\r\n|[\r\n\x{85}\x{2028}\x{2029}]`)

	// opening is what may come before a scalar's text: an anchor, a tag, and then a
	// quote or a block's header.
	opening = regexp.MustCompile(`^([&!]\S*\s*)*(["']|[|>].*)?`)

	escape = regexp.MustCompile(`\\(x..|u.{4}|U.{8}|.|$)`)
)

// widths returns the [schema.Source.Widths] of a scalar in a file.
func (n node) widths(file []byte) (widths []int) {
	lines := lineBreak.Split(strings.TrimPrefix(string(toUTF8(file)), "\ufeff"), -1)
	left := schema.Width(n.Value)
	for i := n.Line - 1; i < len(lines) && left > 0; i++ {
		line := lines[i]
		if widths == nil {
			runes := []rune(line)
			line = opening.ReplaceAllString(string(runes[min(n.Column-1, len(runes)):]), "")
		}
		switch {
		case n.Style&yaml.SingleQuotedStyle != 0:
			line = strings.ReplaceAll(line, "''", "'")
		case n.Style&yaml.DoubleQuotedStyle != 0:
			line = escape.ReplaceAllStringFunc(line, unescape)
		}
		width := schema.Width(line)
		widths, left = append(widths, width), left-width
	}
	return widths
}

func unescape(sequence string) (text string) {
	_ = yaml.Unmarshal([]byte(`"`+sequence+`"`), &text) // a backslash that ends a line stands for nothing
	return text
}
