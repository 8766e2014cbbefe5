package mirror

import (
	"bytes"
	"cmp"
	"encoding/json"
	"math/big"
	"reflect"
	"regexp"
	"strconv"
	"strings"

	quick "github.com/segmentio/encoding/json"
)

// decode reads an answer. If some of its fields do not fit, it keeps the
// others, and notes each misfit in the [flaws] of the row that has it.
func decode[T any](body []byte, out *T) (isJSON bool) {
	if decodeQuickly(body, out) {
		return true
	}
	if *out = *new(T); json.Unmarshal(body, out) == nil {
		return true
	}
	if !json.Valid(body) {
		return false
	}
	salvage(body, reflect.ValueOf(out).Elem(), new(flaws), "")
	return true
}

// decodeQuickly reports whether it has read an answer whole.
func decodeQuickly(body []byte, out any) bool {
	if logs, ok := out.(*logList); ok && logs.scan(body) {
		return true
	}
	// The decoder would follow any nesting until the stack overflows.
	const maxNesting = 10_000 // as in encoding/json
	return bytes.Count(body, []byte("{"))+bytes.Count(body, []byte("[")) <= maxNesting && quick.Unmarshal(body, out) == nil
}

// salvage fills v with what can be read of data, which has failed to decode as
// a whole. It is the named field of row, or a part of that.
func salvage(data []byte, v reflect.Value, row *flaws, field string) {
	v.SetZero()
	if inner, ok := v.Addr().Interface().(interface{ noted() *flaws }); ok {
		row, field = inner.noted(), ""
	}
	var members map[string]json.RawMessage
	var elements []json.RawMessage
	switch t := v.Type(); {
	case t.Kind() == reflect.Struct && t != reflect.TypeFor[Number]() && json.Unmarshal(data, &members) == nil:
		salvageMembers(members, v, row, field)
	case t.Kind() == reflect.Slice && t != reflect.TypeFor[Hex]() && json.Unmarshal(data, &elements) == nil:
		v.Set(reflect.MakeSlice(t, len(elements), len(elements)))
		for i, element := range elements {
			decodePart(element, v.Index(i), row, field)
		}
	default:
		if json.Unmarshal(respell(data, t), v.Addr().Interface()) != nil {
			v.SetZero()
		}
		row.note(field, string(data[:min(len(data), maxExcerpt)]))
	}
}

// salvageMembers fills a struct. Its own fields hide those of a struct that it embeds.
func salvageMembers(members map[string]json.RawMessage, v reflect.Value, row *flaws, field string) {
	var embedded []reflect.Value
	for f, value := range v.Fields() {
		name := cmp.Or(f.Tag.Get("json"), strings.ToLower(f.Name))
		if f.Anonymous {
			embedded = append(embedded, value)
		} else if data, ok := members[name]; ok && f.IsExported() && name != "-" {
			delete(members, name)
			decodePart(data, value, row, cmp.Or(field, name))
		}
	}
	for _, inner := range embedded {
		salvageMembers(members, inner, row, field)
	}
}

func decodePart(data []byte, v reflect.Value, row *flaws, field string) {
	if json.Unmarshal(data, v.Addr().Interface()) != nil {
		salvage(data, v, row, field)
	}
}

// numeral matches the ways to write a number that cost little to parse.
var numeral = regexp.MustCompile(`^(0x[0-9a-f]{1,64}|(0|[1-9]\d{0,77})(\.\d{1,20})?(e\+?\d{1,2})?)$`)

// respell returns the JSON that a value of type t should have had, where the
// meaning of data is plain. If not, it returns nil.
func respell(data []byte, t reflect.Type) []byte {
	text := string(data)
	_ = json.Unmarshal(data, &text) // a string loses its quotes, and the rest stays
	text = strings.ToLower(strings.TrimSpace(text))
	if t.Kind() == reflect.Pointer {
		t = t.Elem()
	}
	switch {
	case t == reflect.TypeFor[Timestamp](), t == reflect.TypeFor[Hex]() && strings.HasPrefix(text, "0x"):
		return strconv.AppendQuote(nil, text)
	case t.Kind() == reflect.Bool:
		return []byte(text)
	case numeral.MatchString(text):
		if n, ok := new(big.Rat).SetString(text); ok && n.IsInt() {
			return n.Num().Append(nil, 10) // which only a numeric type takes
		}
	}
	return nil
}
