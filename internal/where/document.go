package where

import (
	"bytes"
	"encoding/json"
	"math/big"
	"strconv"
	"strings"
)

// maxExponent keeps a short number such as 1e999999999 from filling the memory.
const maxExponent = 1000

// Document is a decoded event. It serves one goroutine at a time.
type Document struct {
	root    any
	scalars map[any]scalar // those worked out so far
}

// NewDocument decodes an event. What is not JSON has no fields.
func NewDocument(encoded []byte) *Document {
	root, _ := decode(encoded)
	return &Document{root: root, scalars: map[any]scalar{}}
}

func decode(encoded []byte) (tree any, err error) {
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	err = decoder.Decode(&tree)
	return tree, err
}

// find follows a path of member names and list indexes.
func (d *Document) find(steps []string) (value any, found bool) {
	value = d.root
	for _, step := range steps {
		switch parent := value.(type) {
		case map[string]any:
			value, found = parent[step]
		case []any:
			i, err := strconv.ParseUint(step, 10, 31)
			if found = err == nil && int(i) < len(parent); found {
				value = parent[i]
			}
		default:
			found = false
		}
		if !found {
			return nil, false
		}
	}
	return value, true
}

// scalar is a value as it compares.
type scalar struct {
	identity string   // the same for equal values; "" for a list or an object
	number   *big.Rat // nil if it is none
}

func (d *Document) scalar(value any) scalar {
	if _, isText := textOf(value); !isText {
		return scalarOf(value)
	}
	s, ok := d.scalars[value]
	if !ok {
		s = scalarOf(value)
		d.scalars[value] = s
	}
	return s
}

func scalarOf(value any) scalar {
	switch v := value.(type) {
	case nil:
		return scalar{identity: "null"}
	case bool:
		return scalar{identity: strconv.FormatBool(v)}
	}
	text, ok := textOf(value)
	_, isLiteral := value.(json.Number)
	switch number := parseNumber(text, isLiteral); {
	case number != nil: // in hex, which takes a long value no long time
		return scalar{"#" + number.Num().Text(16) + "/" + number.Denom().Text(16), number}
	case !ok || isLiteral:
		return scalar{}
	case isHex(text):
		return scalar{identity: "'0x"}
	}
	return scalar{identity: "'" + text}
}

// parseNumber reads hex or a decimal, or returns nil. Only a JSON number may
// have an exponent: the text "1e5" is more likely a name than a number.
func parseNumber(text string, isLiteral bool) *big.Rat {
	if isHex(text) {
		if n, ok := new(big.Int).SetString(text[2:], 16); ok {
			return new(big.Rat).SetInt(n)
		}
		return nil
	}
	mantissa := text
	if i := strings.IndexAny(text, "eE"); i >= 0 && isLiteral {
		if exponent, err := strconv.Atoi(text[i+1:]); err != nil || exponent > maxExponent || exponent < -maxExponent {
			return nil
		}
		mantissa = text[:i]
	}
	whole, fraction, hasPoint := strings.Cut(strings.TrimPrefix(mantissa, "-"), ".")
	if !isDigits(whole) || (hasPoint && !isDigits(fraction)) {
		return nil
	}
	number, _ := new(big.Rat).SetString(text)
	return number
}

func isDigits(text string) bool { return text != "" && strings.Trim(text, "0123456789") == "" }

func isHex(text string) bool {
	return len(text) >= 2 && strings.EqualFold(text[:2], "0x") && strings.Trim(text[2:], "0123456789abcdefABCDEF") == ""
}
