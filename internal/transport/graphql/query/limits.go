package query

import (
	"strconv"

	"github.com/vektah/gqlparser/v2/ast"
	"github.com/vektah/gqlparser/v2/gqlerror"
	"github.com/vektah/gqlparser/v2/lexer"

	"subrelay/internal/jsonrpc"
)

// The bounds of a document. They are checked before it is validated, which takes more
// than linear time.
const (
	maxSize     = 128 << 10
	maxTokens   = 10_000
	maxName     = 256
	maxNesting  = 48 // of brackets of any kind
	maxDepth    = 20 // of fields
	maxExpanded = 500

	// maxArguments bounds a field's arguments in bytes, with a variable counted at each use.
	maxArguments = 2 << 20
)

// scan checks the bounds that need no parsing. It leaves mistakes to the parser.
func scan(source *ast.Source) error {
	if len(source.Input) > maxSize {
		return tooLarge("%d bytes", maxSize)
	}
	tokens, nesting := lexer.New(source), 0
	for range maxTokens {
		token, err := tokens.ReadToken()
		switch kind := token.Kind; {
		case err != nil, kind == lexer.EOF:
			return nil //nolint:nilerr // the parser names it
		case kind == lexer.BraceL, kind == lexer.BracketL, kind == lexer.ParenL:
			if nesting++; nesting > maxNesting {
				return tooLarge("%d levels of brackets", maxNesting)
			}
		case kind == lexer.BraceR, kind == lexer.BracketR, kind == lexer.ParenR:
			nesting--
		case kind != lexer.String && kind != lexer.BlockString && kind != lexer.Comment && len(token.Value) > maxName:
			return tooLarge("%d bytes in a name or a number", maxName)
		}
	}
	return tooLarge("%d tokens", maxTokens)
}

func tooLarge(format string, most int) error {
	return jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: a document may have "+format, most)
}

// expansion counts a document's selections, with a fragment's at each of its uses.
// A cycle of fragments passes the bound too.
type expansion struct {
	document *ast.QueryDocument
	count    int
	wide     wideIntegers
	used     map[*ast.FragmentDefinition]bool
}

func measure(document *ast.QueryDocument, wide wideIntegers) error {
	e := expansion{document: document, wide: wide, used: map[*ast.FragmentDefinition]bool{}}
	for _, operation := range document.Operations {
		for _, variable := range operation.VariableDefinitions {
			wide.widen(variable.DefaultValue)
		}
		if err := e.walk(operation.SelectionSet, 1); err != nil {
			return err
		}
	}
	for _, fragment := range document.Fragments {
		if !e.used[fragment] {
			if err := e.walk(fragment.SelectionSet, 1); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *expansion) walk(set ast.SelectionSet, depth int) (err error) {
	if len(set) > 0 && depth > maxDepth {
		return tooLarge("%d levels of fields", maxDepth)
	}
	for _, selection := range set {
		if e.count++; e.count > maxExpanded {
			return tooLarge("%d fields and fragments, once its fragments are expanded", maxExpanded)
		}
		switch s := selection.(type) {
		case *ast.Field:
			for _, argument := range s.Arguments {
				e.wide.widen(argument.Value)
			}
			err = e.walk(s.SelectionSet, depth+1)
		case *ast.InlineFragment:
			err = e.walk(s.SelectionSet, depth)
		case *ast.FragmentSpread:
			if fragment := e.document.Fragments.ForName(s.Name); fragment != nil {
				e.used[fragment] = true
				err = e.walk(fragment.SelectionSet, depth)
			}
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// wideIntegers is where a document has integers beyond 64 bits, which the validator cannot
// read. Their types are checked when they are coerced.
type wideIntegers map[gqlerror.Location]bool

// widen passes them off as floats. Their digits stay.
func (w wideIntegers) widen(v *ast.Value) {
	if v == nil {
		return
	}
	if _, err := strconv.ParseInt(v.Raw, 10, 64); v.Kind == ast.IntValue && err != nil {
		v.Kind = ast.FloatValue
		w[gqlerror.Location{Line: v.Position.Line, Column: v.Position.Column}] = true
	}
	for _, child := range v.Children {
		w.widen(child.Value)
	}
}

// blamed reports whether a mistake is about one of them.
func (w wideIntegers) blamed(mistake *gqlerror.Error) bool {
	return len(mistake.Locations) == 1 && w[mistake.Locations[0]]
}
