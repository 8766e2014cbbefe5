package query

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"

	"subrelay/internal/jsonrpc"
	"subrelay/relay"
)

// Request is what a client sends for one operation.
type Request struct {
	Query         *string                    `json:"query"`
	OperationName string                     `json:"operationName"`
	Variables     map[string]json.RawMessage `json:"variables"`
	Extensions    map[string]json.RawMessage `json:"extensions"`
}

// ParseRequest reads one that is JSON. Its error is a client's.
func ParseRequest(raw []byte) (r Request, _ Errors) {
	err := jsonrpc.Decode(raw, &r)
	if err == nil && r.Query == nil {
		err = errors.New("query is missing")
	}
	if err != nil {
		return r, Coded(jsonrpc.Errorf(jsonrpc.CodeInvalidRequest, "Invalid request: %v", err))
	}
	return r, nil
}

// Operation is a request that is ready to run. It keeps nothing of the request's text.
type Operation struct {
	// Order is what a subscription stands for. Its type is empty for a query.
	Order relay.Order

	*Plan
}

// NoMutations is the refusal of any mutation.
const NoMutations = "The schema has no mutations."

// Compile checks a request, and plans the operation that it names.
func (s *Schema) Compile(r Request) (*Operation, Errors) {
	source := &ast.Source{Input: *r.Query}
	if err := scan(source); err != nil {
		return nil, invalid(err)
	}
	wide := wideIntegers{}
	document, err := parser.ParseQuery(source)
	if err == nil {
		err = measure(document, wide)
	}
	if err != nil {
		return nil, invalid(err)
	}
	chosen, err := choose(document, r.OperationName)
	if err != nil {
		return nil, invalid(err)
	}
	if mistakes := slices.DeleteFunc(validator.ValidateWithRules(s.types, document, s.rules), wide.blamed); len(mistakes) > 0 {
		return nil, invalid(mistakes.Unwrap()...)
	}
	operation, err := s.plan(document, chosen, r.Variables)
	if err != nil {
		return nil, invalid(err)
	}
	return operation, nil
}

func choose(document *ast.QueryDocument, name string) (*ast.OperationDefinition, error) {
	switch chosen := document.Operations.ForName(name); {
	case name == "" && len(document.Operations) != 1:
		return nil, errors.New("want one operation, or else an operationName")
	case chosen == nil:
		return nil, fmt.Errorf("there is no operation named %.40q", name)
	case chosen.Operation == ast.Mutation:
		return nil, &gqlerror.Error{Message: NoMutations}
	default:
		return chosen, nil
	}
}

func (s *Schema) plan(document *ast.QueryDocument, chosen *ast.OperationDefinition, given map[string]json.RawMessage) (*Operation, error) {
	in := &inputs{types: s.types}
	if err := in.define(chosen.VariableDefinitions, given); err != nil {
		return nil, err
	}
	root := s.types.Query
	if chosen.Operation == ast.Subscription {
		root = s.types.Subscription
	}
	p := &planner{inputs: in, fragments: document.Fragments, digest: sha256.New()}
	fields, err := p.fields(root, chosen.SelectionSet)
	if err != nil {
		return nil, err
	}
	o := &Operation{Plan: &Plan{schema: s, root: root, fields: fields, Size: p.size}}
	p.digest.Sum(o.ID[:0])
	if root == s.types.Query {
		return o, nil
	}
	if len(fields) != 1 || s.fields[fields[0].name] == nil {
		return nil, errors.New("a subscription must select one field")
	}
	o.source = s.fields[fields[0].name]
	params := fields[0].args
	if fields[0].args = nil; o.source.Params != nil {
		params = o.source.Params(params)
	}
	o.Order = relay.Order{Type: o.source.Type, Params: appendJSON(nil, params)}
	return o, nil
}
