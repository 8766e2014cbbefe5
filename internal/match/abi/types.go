package abi

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

const (
	wordSize = 32

	// maxHeadSize is far more than a log can hold, and keeps sizes from overflowing.
	maxHeadSize = 1 << 24
)

var errTooLarge = errors.New("a type is too large, or nested too deeply")

type kind int

const (
	addressKind kind = iota
	boolKind
	numberKind     // intN, uintN, fixedMxN and ufixedMxN
	fixedBytesKind // bytesN and function
	bytesKind
	stringKind
	arrayKind
	tupleKind
)

// valueType is an ABI type.
type valueType struct {
	kind    kind
	dynamic bool // its head is an offset
	head    int  // the bytes that it takes in its parent
	nesting int

	name     string // of an elementary type
	width    int    // the bytes of its word that it uses
	signed   bool
	decimals int

	item   *valueType
	length int // 0 if the data says
	fields []param
}

// elementary returns the type of that name, or nil.
func elementary(name string) *valueType {
	switch name {
	case "uint", "int":
		name += "256"
	case "ufixed", "fixed":
		name += "128x18"
	}
	t := &valueType{name: name, head: wordSize}
	family := strings.TrimRight(name, "0123456789x")
	first, second, _ := strings.Cut(name[len(family):], "x")
	size, _ := strconv.Atoi(first)
	t.decimals, _ = strconv.Atoi(second)
	isBits := size%8 == 0 && size >= 8 && size <= 256

	switch {
	case name == "address":
		t.kind, t.width = addressKind, 20
	case name == "bool":
		t.kind, t.width = boolKind, 1
	case name == "function":
		t.kind, t.width = fixedBytesKind, 24
	case name == "bytes":
		t.kind, t.dynamic = bytesKind, true
	case name == "string":
		t.kind, t.dynamic = stringKind, true
	case name == fmt.Sprint("bytes", size) && size >= 1 && size <= wordSize:
		t.kind, t.width = fixedBytesKind, size
	case isBits && strings.TrimPrefix(name, "u") == fmt.Sprint("int", size),
		isBits && strings.TrimPrefix(name, "u") == fmt.Sprintf("fixed%dx%d", size, t.decimals) && t.decimals >= 1 && t.decimals <= 80:
		t.kind, t.width, t.signed = numberKind, size/8, name[0] != 'u'
	default:
		return nil
	}
	return t
}

func arrayOf(item *valueType, length int) (*valueType, error) {
	return sized(&valueType{
		kind: arrayKind, item: item, length: length,
		dynamic: item.dynamic || length == 0, head: length * item.head, nesting: item.nesting + 1,
	})
}

func tupleOf(fields []param) (*valueType, error) {
	if len(fields) == 0 {
		return nil, errors.New("a tuple cannot be empty")
	}
	t := &valueType{kind: tupleKind, fields: fields}
	for _, f := range fields {
		t.dynamic, t.head, t.nesting = t.dynamic || f.typ.dynamic, t.head+f.typ.head, max(t.nesting, f.typ.nesting+1)
	}
	return sized(t)
}

func sized(t *valueType) (*valueType, error) {
	if t.head > maxHeadSize || t.nesting >= maxNesting {
		return nil, errTooLarge
	}
	if t.dynamic {
		t.head = wordSize
	}
	return t, nil
}

// text returns the type as a signature has it, with or without its fields' names.
func (t *valueType) text(named bool) string {
	switch {
	case t.kind == tupleKind:
		return listOf(t.fields, named)
	case t.kind != arrayKind:
		return t.name
	case t.length == 0:
		return t.item.text(named) + "[]"
	}
	return fmt.Sprintf("%s[%d]", t.item.text(named), t.length)
}
