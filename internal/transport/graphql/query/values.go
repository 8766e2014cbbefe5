package query

import (
	"bytes"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
)

// decode returns valid JSON as a value whose numbers keep their digits.
func decode(raw []byte) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(raw))
	decoder.UseNumber()
	_ = decoder.Decode(&value) // it is valid
	return value
}

// appendJSON appends a value, which has no line break.
func appendJSON(dst []byte, value any) []byte {
	if text, ok := value.(string); ok && !strings.ContainsFunc(text, needsEscape) {
		return append(append(append(dst, '"'), text...), '"')
	}
	out := bytes.NewBuffer(dst)
	encoder := json.NewEncoder(out)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(value) // it was decoded from JSON, or is text and numbers
	return bytes.TrimSuffix(out.Bytes(), []byte("\n"))
}

func needsEscape(r rune) bool { return r < ' ' || r > '~' || r == '"' || r == '\\' }

// leaf returns a value as a scalar or an enum has it, coming in or going out. An Int
// may have any size, so that no digit of a state is lost.
func leaf(d *ast.Definition, value any) (any, error) {
	text, isText := value.(string)
	number, isNumber := value.(json.Number)
	_, isBool := value.(bool)
	var fits bool
	switch d.Name {
	case "String":
		fits = isText
	case "Boolean":
		fits = isBool
	case "Float":
		fits = isNumber
	case "Int":
		whole, fraction, _ := strings.Cut(string(number), ".")
		if fits = isWhole(whole) && strings.Trim(fraction, "0") == ""; fits {
			value = json.Number(whole)
		}
	case "BigInt":
		fits = isWhole(string(number)) || isWhole(text)
	case "ID":
		if fits = isText; isWhole(string(number)) {
			value, fits = string(number), true
		}
	default:
		fits = d.Kind != ast.Enum || d.EnumValues.ForName(text) != nil
	}
	if !fits {
		return nil, mismatch(d.Name, value)
	}
	return value, nil
}

func isWhole(text string) bool {
	digits := strings.TrimPrefix(text, "-")
	return digits != "" && strings.Trim(digits, "0123456789") == ""
}

func mismatch(want string, got any) error {
	switch got.(type) {
	case map[string]any:
		return fmt.Errorf("want %s, got an object", want)
	case []any:
		return fmt.Errorf("want %s, got a list", want)
	}
	return fmt.Errorf("want %s, got %.40s", want, appendJSON(nil, got))
}
