// Package abi reads the signatures of Solidity events, and decodes their logs.
package abi

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"subrelay/internal/eth"
)

// The bounds of a signature.
const (
	maxSignatureLength = 4096
	maxNameLength      = 100
	maxNesting         = 16
)

var tokenPattern = regexp.MustCompile(`[\w$]+|\S`)

// Event is a parsed signature.
type Event struct {
	Name   string
	Topic  eth.Hash // topic 0 of its logs
	params []param

	written int // the length of its signature, which its names are part of
}

type param struct {
	name    string
	indexed bool
	typ     *valueType
}

// Parse reads a signature such as "Transfer(address indexed from, address to)".
func Parse(signature string) (*Event, error) {
	if len(signature) > maxSignatureLength {
		return nil, fmt.Errorf("want at most %d characters", maxSignatureLength)
	}
	p := &parser{tokens: tokenPattern.FindAllString(signature, -1)}
	if len(p.tokens) > 1 && p.tokens[1] != "(" {
		p.take("event")
	}
	e := &Event{Name: p.name(), written: len(signature)}
	if e.Name == "" {
		return nil, p.expected("the event's name")
	}
	var err error
	if e.params, err = p.params(0); err != nil {
		return nil, err
	}
	if p.take("anonymous") {
		return nil, errors.New("an anonymous event has no topic 0 to be known by")
	}
	if p.take(";"); len(p.tokens) > 0 {
		return nil, p.expected("the end")
	}
	if e.topics() > eth.MaxTopics {
		return nil, fmt.Errorf("want at most %d indexed parameters", eth.MaxTopics-1)
	}
	e.Topic = eth.Keccak([]byte(e.Name + listOf(e.params, false)))
	return e, nil
}

// topics returns how many topics the event's logs have.
func (e *Event) topics() int {
	n := 1
	for _, p := range e.params {
		if p.indexed {
			n++
		}
	}
	return n
}

// String returns the signature in a normal form.
func (e *Event) String() string { return e.Name + listOf(e.params, true) }

func listOf(params []param, named bool) string {
	texts := make([]string, len(params))
	for i, p := range params {
		texts[i] = p.typ.text(named)
		if named && p.indexed {
			texts[i] += " indexed"
		}
		if named && p.name != "" {
			texts[i] += " " + p.name
		}
	}
	return "(" + strings.Join(texts, ",") + ")"
}

type parser struct{ tokens []string }

func (p *parser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.tokens[0]
}

func (p *parser) take(token string) bool {
	found := len(p.tokens) > 0 && p.tokens[0] == token
	if found {
		p.tokens = p.tokens[1:]
	}
	return found
}

// name takes an identifier, if one is next.
func (p *parser) name() string {
	token := p.peek()
	if token == "" || len(token) > maxNameLength {
		return ""
	}
	if c := token[0] | 0x20; (c < 'a' || c > 'z') && token[0] != '_' && token[0] != '$' {
		return ""
	}
	p.take(token)
	return token
}

func (p *parser) expected(what string) error {
	if len(p.tokens) == 0 {
		return fmt.Errorf("want %s, but the signature ends", what)
	}
	return fmt.Errorf("want %s, got %.40q", what, p.peek())
}

func (p *parser) params(depth int) (params []param, err error) {
	if !p.take("(") {
		return nil, p.expected(`"("`)
	}
	for !p.take(")") {
		if len(params) > 0 && !p.take(",") {
			return nil, p.expected(`"," or ")"`)
		}
		var next param
		if next.typ, err = p.valueType(depth); err != nil {
			return nil, err
		}
		if next.indexed = p.take("indexed"); next.indexed && depth > 0 {
			return nil, errors.New("a part of a tuple cannot be indexed")
		}
		next.name = p.name()
		if next.name == "indexed" {
			return nil, errors.New(`"indexed" is no name`)
		}
		if next.name != "" && slices.ContainsFunc(params, func(other param) bool { return other.name == next.name }) {
			return nil, fmt.Errorf("two parameters are named %s", next.name)
		}
		params = append(params, next)
	}
	return params, nil
}

func (p *parser) valueType(depth int) (t *valueType, err error) {
	if depth == maxNesting {
		return nil, errTooLarge
	}
	if p.take("tuple") || p.peek() == "(" {
		var fields []param
		if fields, err = p.params(depth + 1); err == nil {
			t, err = tupleOf(fields)
		}
	} else if t = elementary(p.peek()); t == nil {
		err = p.expected("an ABI type")
	} else if p.take(p.peek()); t.kind == addressKind {
		p.take("payable")
	}
	for err == nil && p.take("[") {
		length, notNumber := strconv.ParseUint(p.peek(), 10, 16)
		if notNumber == nil && length > 0 {
			p.take(p.peek())
		}
		if !p.take("]") {
			return nil, p.expected(`"]" or a length from 1 to 65535`)
		}
		t, err = arrayOf(t, int(length))
	}
	return t, err
}
