package resource

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
)

// path names a field of nested objects. The empty path is the value itself.
type path []string

func (p path) get(value any) any {
	for _, name := range p {
		object, _ := value.(map[string]any)
		value = object[name]
	}
	return value
}

// set makes the objects on the way that are missing. It needs a path that is not empty.
func (p path) set(object map[string]any, value any) {
	for _, name := range p[:len(p)-1] {
		child, ok := object[name].(map[string]any)
		if !ok {
			child = map[string]any{}
			object[name] = child
		}
		object = child
	}
	object[p[len(p)-1]] = value
}

// remove deletes the field, from each item of any list on the way.
func (p path) remove(value any) {
	switch parent := value.(type) {
	case []any:
		for _, item := range parent {
			p.remove(item)
		}
	case map[string]any:
		if len(p) == 1 {
			delete(parent, p[0])
		} else {
			p[1:].remove(parent[p[0]])
		}
	}
}

// texts returns the strings, numbers and booleans at the path, as they are
// written, from each item of any list on the way or at its end.
func (p path) texts(value any) (texts []string) {
	switch v := value.(type) {
	case []any:
		for _, item := range v {
			texts = append(texts, p.texts(item)...)
		}
	case map[string]any:
		if len(p) > 0 {
			return p[1:].texts(v[p[0]])
		}
	case string, json.Number, bool:
		if len(p) == 0 {
			return []string{fmt.Sprint(v)}
		}
	}
	return texts
}

// distinct returns the texts in order, each once.
func (p path) distinct(value any) []string {
	texts := p.texts(value)
	slices.Sort(texts)
	return slices.Compact(texts)
}

// covers reports whether q is p, or a field within it.
func (p path) covers(q path) bool { return len(p) <= len(q) && slices.Equal(p, q[:len(p)]) }

// decode reads valid JSON, and keeps each number as it is written.
func decode(encoded []byte) (value any) {
	decoder := json.NewDecoder(bytes.NewReader(encoded))
	decoder.UseNumber()
	_ = decoder.Decode(&value) // nothing is nil
	return value
}

// encode writes what decode gave, with the members of objects in order.
func encode(value any) json.RawMessage {
	encoded, _ := json.Marshal(value)
	return encoded
}
