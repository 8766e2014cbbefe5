package resource

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

// node is a value of a YAML file, with the place to blame for it.
type node struct {
	*yaml.Node
	path string
	line int
}

// parseYAML reads one document in UTF-8 or UTF-16, with or without a byte order mark.
func parseYAML(text []byte) (node, error) {
	switch {
	case len(text) >= 2 && text[0] == 0: // the YAML library knows UTF-16 only by its mark
		text = append([]byte("\xfe\xff"), text...)
	case len(text) >= 2 && text[1] == 0:
		text = append([]byte("\xff\xfe"), text...)
	case len(text) >= 2 && text[0] < 0xfe:
		for i, line := range bytes.Split(text, []byte("\n")) {
			if !utf8.Valid(line) {
				return node{}, fmt.Errorf("line %d: want UTF-8 or UTF-16", i+1)
			}
		}
	}
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	err := decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return node{}, errors.New(`line 1: the file is empty; want "resources:"`)
	}
	if err == nil {
		if err = decoder.Decode(&second); errors.Is(err, io.EOF) || (err == nil && second.Content[0].Tag == "!!null") {
			return node{document.Content[0], "", document.Content[0].Line}, nil
		}
	}
	if err == nil {
		return node{}, fmt.Errorf("line %d: want one document", second.Line)
	}
	return node{}, syntaxError(err)
}

func syntaxError(err error) error {
	text := strings.TrimSpace(strings.TrimPrefix(strings.TrimPrefix(err.Error(), "yaml: "), "unmarshal errors:"))
	if !strings.HasPrefix(text, "line ") && !strings.Contains(text, "anchor") && !strings.Contains(text, "control characters") {
		text = "line 1: " + text // which the library leaves unsaid
	}
	return errors.New(text)
}

func (n node) mistake(format string, args ...any) error {
	return fmt.Errorf("line %d: %s: %s", n.line, strings.TrimPrefix(n.path, "."), fmt.Sprintf(format, args...))
}

func (n node) resolved() node {
	if n.Kind == yaml.AliasNode {
		n.Node = n.Alias
	}
	return n
}

// each calls visit for the members of a mapping, in the order of their lines.
func (n node) each(visit func(name string, value node) error) error {
	var members map[string]yaml.Node
	if n = n.resolved(); n.Kind != yaml.MappingNode && n.Tag != "!!null" {
		return n.mistake("want a mapping")
	}
	if err := n.Decode(&members); err != nil {
		return syntaxError(err)
	}
	byLine := func(a, b string) int { return members[a].Line - members[b].Line }
	for _, name := range slices.SortedStableFunc(slices.Values(slices.Sorted(maps.Keys(members))), byLine) {
		value := node{new(members[name]), n.path + "." + name, members[name].Line}
		for i := 0; i < len(n.Content); i += 2 {
			if n.Content[i].Value == name {
				value.line = n.Content[i].Line
			}
		}
		if err := visit(name, value); err != nil {
			return err
		}
	}
	return nil
}

// fields reads a mapping whose keys are fixed.
type fields map[string]func(node) error

func (f fields) read(n node) error {
	return n.each(func(name string, value node) error {
		if f[name] == nil {
			return value.mistake("unknown key; want one of %s", strings.Join(slices.Sorted(maps.Keys(f)), ", "))
		}
		return f[name](value)
	})
}

// scalar returns a reader of one value, which parse may refuse.
func scalar[T any](dst *T, parse func(string) (T, error)) func(node) error {
	return func(n node) (err error) {
		if n = n.resolved(); n.Kind != yaml.ScalarNode || n.Tag == "!!null" {
			return n.mistake("want a single value")
		}
		if *dst, err = parse(strings.TrimSpace(n.Value)); err != nil {
			return n.mistake("%v", err)
		}
		return nil
	}
}

// list returns a reader of a list, or of one value as a list of one.
func list[T any](dst *[]T, parse func(string) (T, error)) func(node) error {
	return func(n node) error {
		items := []*yaml.Node{n.Node}
		if n = n.resolved(); n.Kind == yaml.SequenceNode {
			items = n.Content
		}
		*dst = make([]T, len(items))
		for i, item := range items {
			if err := scalar(&(*dst)[i], parse)(node{item, n.path, item.Line}); err != nil {
				return err
			}
		}
		return nil
	}
}
