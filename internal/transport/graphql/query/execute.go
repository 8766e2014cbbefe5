package query

import (
	"fmt"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"

	"subrelay/internal/event"
	"subrelay/internal/jsonrpc"
)

const (
	// maxAnswer bounds the answer to a query.
	maxAnswer = 4 << 20

	// An event's answer may be this many times as long as the event, and a little more.
	maxGrowth = 3
	slack     = 64 << 10
)

// lazy is an object whose fields are worked out as they are selected.
type lazy func(name string, args map[string]any) any

// Answer runs a query.
func (p *Plan) Answer() []byte { return p.respond(p.schema.queryRoot(), maxAnswer) }

// Shape returns the answers that a subscription sends for a result.
func (p *Plan) Shape(result *event.Result) (answers [][]byte) {
	var cursor string
	if result.Cursor != (event.Cursor{}) {
		cursor = result.Cursor.String()
	}
	values := p.source.Values(decode(result.JSON), cursor)
	room := maxGrowth*len(result.JSON) + slack
	for _, value := range values {
		answer := p.respond(map[string]any{p.source.Name: value}, room)
		answers, room = append(answers, answer), room-len(answer)
	}
	return answers
}

func (p *Plan) respond(root any, room int) []byte {
	x := &execution{out: []byte(`{"data":`), room: room}
	start := len(x.out)
	ok := x.object(typeCase{p.root, p.fields}, root)
	if x.room < 0 {
		x.errors = Coded(jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: the answer is too large; select less"))
	}
	if !ok || x.room < 0 {
		x.out = append(x.out[:start], "null"...)
	}
	if len(x.errors) > 0 {
		x.out = appendJSON(append(x.out, `,"errors":`...), x.errors)
	}
	return slices.Concat(x.out, []byte("}")) // with no room to spare, since it may be kept
}

// execution writes one answer. A method that returns false has failed, and left an error.
type execution struct {
	out    []byte
	room   int // what is dropped for an error counts too, so this bounds the work
	path   []any
	errors Errors
}

func (x *execution) fail(err error) bool {
	if len(x.errors) < maxErrors {
		x.errors = append(x.errors, Error{Message: err.Error(), Path: slices.Clone(x.path)})
	}
	return false
}

func (x *execution) object(c typeCase, value any) bool {
	x.out = append(x.out, '{')
	for i, f := range c.fields {
		if i > 0 {
			x.out = append(x.out, ',')
		}
		x.out = append(appendJSON(x.out, f.key), ':')
		x.room -= len(f.key) + len(`"":,`)
		if f.typ == nil {
			x.out = appendJSON(x.out, c.def.Name)
			x.room -= len(c.def.Name)
		} else if !x.at(f.key, f, f.typ, member(value, f)) {
			return false
		}
	}
	x.out = append(x.out, '}')
	return x.room >= 0
}

func member(object any, f *field) any {
	if get, ok := object.(lazy); ok {
		return get(f.name, f.args)
	}
	return object.(map[string]any)[f.name]
}

// at writes the value at one more step of the path. One that fails is null, if its type allows.
func (x *execution) at(step any, f *field, t *ast.Type, value any) bool {
	x.path = append(x.path, step)
	defer func() { x.path = x.path[:len(x.path)-1] }()
	start := len(x.out)
	switch x.room--; {
	case x.room < 0:
		return false
	case value == nil && t.NonNull:
		return x.fail(fmt.Errorf("want %s, got null", t))
	case value != nil && x.value(f, t, value):
		return true
	}
	x.out = append(x.out[:start], "null"...)
	return !t.NonNull
}

func (x *execution) value(f *field, t *ast.Type, value any) bool {
	if t.Elem != nil {
		return x.list(f, t, value)
	}
	if f.def.IsLeafType() {
		value, err := leaf(f.def, value)
		if err != nil {
			return x.fail(err)
		}
		start := len(x.out)
		x.out = appendJSON(x.out, value)
		x.room -= len(x.out) - start
		return true
	}
	object, isObject := value.(map[string]any)
	if _, isLazy := value.(lazy); !isObject && !isLazy {
		return x.fail(mismatch(f.def.Name, value))
	}
	for _, c := range f.cases {
		if name, _ := object["__typename"].(string); c.def == f.def || c.def.Name == name {
			return x.object(c, value)
		}
	}
	return x.fail(fmt.Errorf("want a __typename that is one of the types of %s", f.def.Name))
}

func (x *execution) list(f *field, t *ast.Type, value any) bool {
	items, ok := value.([]any)
	if !ok {
		return x.fail(mismatch(t.String(), value))
	}
	x.out = append(x.out, '[')
	for i, item := range items {
		if i > 0 {
			x.out = append(x.out, ',')
		}
		if !x.at(i, f, t.Elem, item) {
			return false
		}
	}
	x.out = append(x.out, ']')
	return true
}
