package where

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"
	"unicode/utf8"
	"unsafe"

	quick "github.com/segmentio/encoding/json"
)

// Document is a decoded event. It serves one goroutine at a time.
type Document struct {
	root   value
	values []value // the children of all, each one's together
	open   []value // those whose parent has yet to end
}

// NewDocument decodes an event, whose bytes must not change. What is not JSON has no fields.
func NewDocument(encoded []byte) *Document {
	d := new(Document)
	d.Reset(encoded)
	return d
}

// Reset makes d the document of another event, in the memory of the last.
func (d *Document) Reset(encoded []byte) {
	const shallow = 10_000 // bytes that cannot nest deeply enough to overflow the stack
	d.root, d.values = value{kind: keywordKind, text: "null"}, d.values[:0]
	if len(encoded) <= shallow && !quick.Valid(encoded) || len(encoded) > shallow && !json.Valid(encoded) {
		return
	}
	tokens := quick.NewTokenizer(encoded)
	tokens.Next()
	d.root = d.read(tokens)
	tokens.Reset(nil) // which lets go of its stack
}

// read returns the value that starts at the current token.
func (d *Document) read(t *quick.Tokenizer) value {
	v := value{kind: listKind}
	switch t.Value[0] {
	case '"':
		return textValue(unquote(t.Value))
	case 't', 'f', 'n':
		return value{kind: keywordKind, text: asString(t.Value)}
	case '{':
		v.kind = objectKind
	case '[':
	default:
		return value{kind: literalKind, text: asString(t.Value)}
	}
	first := len(d.open)
	for t.Next() && t.Delim != '}' && t.Delim != ']' {
		var name string
		if t.Delim == ',' {
			continue
		}
		if v.kind == objectKind {
			name = unquote(t.Value)
			t.Next() // the colon
			t.Next()
		}
		child := d.read(t)
		child.name = name
		d.open = append(d.open, child)
	}
	d.values = append(d.values, d.open[first:]...)
	v.children = slices.Clip(d.values[len(d.values)-len(d.open[first:]):])
	if d.open = d.open[:first]; v.kind == objectKind && len(v.children) > fewMembers {
		slices.SortStableFunc(v.children, func(a, b value) int { return strings.Compare(a.name, b.name) })
	}
	return v
}

func unquote(quoted []byte) string {
	if inner := quoted[1 : len(quoted)-1]; bytes.IndexByte(inner, '\\') < 0 && utf8.Valid(inner) {
		return asString(inner)
	}
	var unescaped string
	_ = json.Unmarshal(quoted, &unescaped) // it is valid
	return unescaped
}

func asString(b []byte) string { return unsafe.String(unsafe.SliceData(b), len(b)) }

// decode returns the tree of some JSON, with its numbers as they are written.
func decode(encoded []byte) (tree any) {
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	_ = decoder.Decode(&tree) // it stays nil
	return tree
}
