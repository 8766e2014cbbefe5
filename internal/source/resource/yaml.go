package resource

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"regexp"
	"slices"
	"sort"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"go.yaml.in/yaml/v3"
)

var libraryPrefix = regexp.MustCompile(`^yaml: (line \d+: )?`)

// node is a value of a YAML file, with the place to blame for it.
type node struct {
	*yaml.Node
	path string
	line int
}

// parseYAML reads one document in UTF-8 or UTF-16, with or without a byte order mark.
func parseYAML(text []byte) (node, error) {
	text = toUTF8(text)
	root, err := parseDocument(text)
	if err == nil {
		return root, nil
	}
	// The library gives some mistakes no line, and others that of the block
	// around them. The true one is the first that brings the mistake out.
	lines := bytes.SplitAfter(text, []byte("\n"))
	index := sort.Search(len(lines)-1, func(i int) bool {
		_, sofar := parseDocument(bytes.Join(lines[:i+1], nil))
		return sofar != nil && sofar.Error() == err.Error()
	})
	for i := max(0, index-1); i <= index; i++ { // a flaw may join its line to the next
		if flaw := hiddenFlaw(string(lines[i])); flaw != "" {
			return node{}, fmt.Errorf("line %d: %s", i+1, flaw)
		}
	}
	return node{}, fmt.Errorf("line %d: %s", index+1, libraryPrefix.ReplaceAllString(err.Error(), ""))
}

// hiddenFlaw names what is wrong with a line, if an editor would not show it.
func hiddenFlaw(line string) string {
	switch {
	case !utf8.ValidString(line):
		return "want UTF-8 or UTF-16"
	case strings.HasPrefix(strings.TrimLeft(line, " "), "\t"):
		return "indent with spaces, not tabs"
	case strings.Contains(line, "\u00a0"):
		return "want a plain space in place of the no-break space"
	}
	return ""
}

// toUTF8 knows UTF-16 by its mark, or by the zero in a first character of ASCII.
func toUTF8(text []byte) []byte {
	var order binary.ByteOrder
	switch {
	case len(text) < 2:
		return text
	case text[0] == 0 || text[0] == 0xfe:
		order = binary.BigEndian
	case text[1] == 0 || text[0] == 0xff:
		order = binary.LittleEndian
	default:
		return text
	}
	units := make([]uint16, len(text)/2)
	for i := range units {
		units[i] = order.Uint16(text[2*i:])
	}
	return []byte(string(utf16.Decode(units)))
}

func parseDocument(text []byte) (node, error) {
	var document, second yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	err := decoder.Decode(&document)
	if errors.Is(err, io.EOF) {
		return node{}, errors.New(`the file is empty; want "resources:"`)
	}
	if err == nil {
		if err = decoder.Decode(&second); errors.Is(err, io.EOF) || (err == nil && second.Content[0].Tag == "!!null") {
			return node{document.Content[0], "", document.Content[0].Line}, nil
		}
	}
	if err == nil {
		return node{}, errors.New("want one document")
	}
	return node{}, err
}

func (n node) mistake(format string, args ...any) error {
	return fmt.Errorf("line %d: %s: %s", n.line, cmp.Or(strings.TrimPrefix(n.path, "."), "the file"), fmt.Sprintf(format, args...))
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
		if repeated, ok := errors.AsType[*yaml.TypeError](err); ok {
			return errors.New(repeated.Errors[0]) // which starts with its line
		}
		return n.mistake("%s", libraryPrefix.ReplaceAllString(err.Error(), ""))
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
