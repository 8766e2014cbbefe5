package feed

import "subrelay/internal/schema"

// Declared is a [Type] that declares its own params and its result. One that does not
// has no place in the GraphQL schema.
type Declared interface {
	// Declare returns its field, with no name, and the definitions that it needs.
	Declare() (schema.Field, string)
}

// CommonArgs returns the params that every type of the chain takes.
func CommonArgs() []schema.Arg {
	return []schema.Arg{
		{Name: "where", Type: "JSON", About: "A condition that each event must meet."},
		{Name: "fromBlock", Type: "BlockNumber", About: "Starts in the past, with this block."},
		{Name: "toBlock", Type: "BlockNumber", About: "Completes after this block."},
		{Name: "after", Type: "String", About: "Resumes after the cursor of an earlier result."},
	}
}

// Declare returns the parts of those types that declare one.
func Declare(list ...Type) (parts []schema.Part) {
	for _, t := range list {
		if declared, ok := t.(Declared); ok {
			field, definitions := declared.Declare()
			field.Name, field.Type, field.Values = t.Name(), t.Name(), schema.WithCursor
			field.Args = append(field.Args, CommonArgs()...)
			parts = append(parts, schema.Part{Fields: []schema.Field{field}, Definitions: []schema.Source{{Text: definitions}}})
		}
	}
	return parts
}
