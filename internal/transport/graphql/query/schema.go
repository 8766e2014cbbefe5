// Package query is GraphQL without a transport: the schema, reading a request, and
// shaping a value as its selection asks. gqlparser parses and validates.
//
// A request is compiled to an [Operation], whose plan has no fragment, variable or
// directive left. The values that it shapes are decoded JSON.
package query

import (
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/formatter"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/parser"
	"github.com/vektah/gqlparser/v2/validator"
	"github.com/vektah/gqlparser/v2/validator/rules"

	"subrelay/internal/schema"
)

const roots = `
type Query {
  "The chain's id, in hex."
  chainId: String!
}

type Subscription

schema { query: Query, subscription: Subscription }
`

// Schema is the types of a relay, and what each field of Subscription stands for.
type Schema struct {
	types   *ast.Schema
	fields  map[string]*schema.Field
	rules   *rules.Rules
	chainID string
}

// NewSchema puts parts together. A mistake in an operator's text is named with its line.
func NewSchema(chainID uint64, parts []schema.Part) (*Schema, error) {
	s := &Schema{fields: map[string]*schema.Field{}, rules: rules.NewDefaultRules(), chainID: fmt.Sprintf("%#x", chainID)}
	sources := []schema.Source{{Text: schema.Scalars + roots}}
	for _, part := range parts {
		sources = append(sources, part.Definitions...)
		if len(part.Fields) == 0 {
			continue
		}
		declared := sources[len(sources)-1] // and blamed as that is
		declared.Text, declared.Generated = rootFields(part.Fields), true
		sources = append(sources, declared)
		for _, f := range part.Fields {
			s.fields[f.Name] = &f
		}
	}
	var err error
	if s.types, err = load(sources); err != nil {
		return nil, blame(sources, err)
	}
	delete(s.types.Directives, "defer")
	return s, nil
}

func rootFields(fields []schema.Field) string {
	text := "extend type Subscription {"
	for _, f := range fields {
		text += described(f.About) + f.Name + "("
		for _, arg := range f.Args {
			text += described(arg.About) + arg.Name + ": " + arg.Type
		}
		text += "): " + f.Result
	}
	return text + "}"
}

func described(about string) string {
	if about == "" {
		return "\n"
	}
	return "\n" + strconv.Quote(about) + " "
}

// load names each source by its index. A scalar may be defined more than once.
func load(sources []schema.Source) (*ast.Schema, error) {
	all, err := parser.ParseSchema(validator.Prelude)
	if err != nil {
		return nil, err
	}
	for i, source := range sources {
		document, err := parser.ParseSchema(&ast.Source{Name: strconv.Itoa(i), Input: source.Text})
		if err != nil {
			return nil, err
		}
		document.Definitions = slices.DeleteFunc(document.Definitions, func(d *ast.Definition) bool {
			known := all.Definitions.ForName(d.Name)
			return known != nil && known.Kind == ast.Scalar && d.Kind == ast.Scalar
		})
		all.Merge(document)
	}
	return validator.ValidateSchemaDocument(all)
}

func blame(sources []schema.Source, err error) error {
	mistake, ok := errors.AsType[*gqlerror.Error](err)
	if !ok {
		return err
	}
	name, _ := mistake.Extensions["file"].(string)
	if i, err := strconv.Atoi(name); err == nil && len(mistake.Locations) > 0 {
		return sources[i].Mistake(mistake.Locations[0].Line, mistake.Locations[0].Column, mistake.Message)
	}
	return errors.New(mistake.Message)
}

// String returns the schema in GraphQL's own language.
func (s *Schema) String() string {
	var text strings.Builder
	formatter.NewFormatter(&text, formatter.WithIndent("  ")).FormatSchema(s.types)
	return strings.ReplaceAll(text.String(), "\n}\n", "\n}\n\n")
}
