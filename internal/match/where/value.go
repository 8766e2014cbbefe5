package where

import (
	"encoding/json"
	"sort"
	"strconv"
	"strings"
	"unicode"
)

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

const fewMembers = 32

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
	kind     kind
	text     string  // of hex, in lower case
	name     string  // of a member
	children []value // more than fewMembers of an object are sorted by name

	parsed *scalar
	words  []value
}

// valueOf returns an operand. An object or a list equals nothing, so its parts are left out.
func valueOf(tree any) *value {
	switch tree := tree.(type) {
	case map[string]any, []any:
		return &value{kind: objectKind}
	case string:
		return new(textValue(tree))
	case json.Number:
		return &value{kind: literalKind, text: string(tree)}
	case bool:
		return &value{kind: keywordKind, text: strconv.FormatBool(tree)}
	}
	return &value{kind: keywordKind, text: "null"}
}

func textValue(text string) value {
	if isHex(text) {
		return value{kind: hexKind, text: strings.ToLower(text)}
	}
	return value{kind: plainKind, text: text}
}

func (v *value) isText() bool { return v.kind >= plainKind }

func (v *value) items() []value {
	if v.kind != listKind {
		return nil
	}
	return v.children
}

// child returns the last member that has a name, or the item that it numbers.
func (v *value) child(name string) *value {
	members := v.children
	if v.kind == listKind {
		if i, err := strconv.ParseUint(name, 10, 31); err == nil && int(i) < len(members) {
			return &members[i]
		}
		return nil
	}
	if len(members) > fewMembers {
		end := sort.Search(len(members), func(i int) bool { return members[i].name > name })
		members = members[max(0, end-1):end]
	}
	for i := len(members) - 1; i >= 0; i-- {
		if members[i].name == name {
			return &members[i]
		}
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
func (v *value) split(b Budget) []value {
	if v.kind == plainKind && v.words == nil && b.Spend(stepsPerWord*len(v.text)) {
		v.words = []value{}
		for word := range strings.FieldsFuncSeq(v.text, func(r rune) bool { return !unicode.In(r, unicode.L, unicode.M, unicode.N) }) {
			v.words = append(v.words, textValue(word))
		}
	}
	return v.words
}
