package where

import (
	"bytes"
	"encoding/json"
	"strconv"
	"strings"
	"unicode"
)

// Document is a decoded event. It serves one goroutine at a time.
type Document struct{ root *value }

// NewDocument decodes an event. What is not JSON has no fields.
func NewDocument(encoded []byte) *Document { return &Document{valueOf(decode(encoded))} }

// decode returns the tree of some JSON, with its numbers as they are written.
func decode(encoded []byte) (tree any) {
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	_ = decoder.Decode(&tree) // it stays nil
	return tree
}

// find follows a path of member names and list indexes. It returns nil if there
// is nothing there.
func (v *value) find(path []string) *value {
	for _, name := range path {
		if v = v.child(name); v == nil {
			break
		}
	}
	return v
}

type kind int

const (
	objectKind kind = iota
	listKind
	keywordKind // true, false or null
	plainKind   // a string that is not hex
	hexKind
	literalKind // a JSON number
)

// value is a part of a document, or an operand. It keeps what has been worked
// out about it, for the next comparison.
type value struct {
	kind    kind
	text    string // of hex, in lower case
	members map[string]*value
	items   []*value

	parsed *scalar
	words  []*value
}

func valueOf(tree any) *value {
	switch tree := tree.(type) {
	case map[string]any:
		v := &value{kind: objectKind, members: make(map[string]*value, len(tree))}
		for name, member := range tree {
			v.members[name] = valueOf(member)
		}
		return v
	case []any:
		v := &value{kind: listKind, items: make([]*value, len(tree))}
		for i, item := range tree {
			v.items[i] = valueOf(item)
		}
		return v
	case string:
		if isHex(tree) {
			return &value{kind: hexKind, text: strings.ToLower(tree)}
		}
		return &value{kind: plainKind, text: tree}
	case json.Number:
		return &value{kind: literalKind, text: string(tree)}
	case bool:
		return &value{kind: keywordKind, text: strconv.FormatBool(tree)}
	}
	return &value{kind: keywordKind, text: "null"}
}

func (v *value) isText() bool { return v.kind >= plainKind }

func (v *value) child(name string) *value {
	if v.kind != listKind {
		return v.members[name]
	}
	if i, err := strconv.ParseUint(name, 10, 31); err == nil && int(i) < len(v.items) {
		return v.items[i]
	}
	return nil
}

// scalar is a value as it compares.
type scalar struct {
	identity string // the same for equal values; "" for what equals nothing
	number   number
	isNumber bool
}

// scalar returns the zero scalar if the budget does not reach.
func (v *value) scalar(b Budget) scalar {
	price := scanning(v.text) // whoever asks goes on to compare it
	if v.parsed == nil && v.kind == hexKind {
		price += converting(v.text)
	}
	if !b.Spend(price) {
		return scalar{}
	}
	if v.parsed == nil {
		v.parsed = new(v.parse())
	}
	return *v.parsed
}

func (v *value) parse() (s scalar) {
	if v.kind == hexKind {
		s.number, s.isNumber = parseHex(v.text)
	} else {
		s.number, s.isNumber = parseDecimal(v.text, v.kind == literalKind)
	}
	switch {
	case s.isNumber:
		s.identity = s.number.String()
	case v.kind == keywordKind:
		s.identity = v.text
	case v.kind == plainKind, v.kind == hexKind:
		s.identity = "'" + v.text
	}
	return s
}

// split returns the words of plain text: its runs of letters and digits.
func (v *value) split(b Budget) []*value {
	if v.kind == plainKind && v.words == nil && b.Spend(stepsPerWord*len(v.text)) {
		v.words = []*value{}
		for word := range strings.FieldsFuncSeq(v.text, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) }) {
			v.words = append(v.words, valueOf(word))
		}
	}
	return v.words
}
