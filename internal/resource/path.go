package resource

import (
	"bytes"
	"encoding/json"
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

// textOf returns a string, or a number or a boolean as it is written.
func textOf(value any) (text string, ok bool) {
	switch v := value.(type) {
	case string:
		return v, true
	case json.Number, bool:
		return string(encode(v)), true
	}
	return "", false
}
