package stored

import (
	"fmt"
	"strings"

	"subrelay/internal/feed"
	"subrelay/internal/schema"
)

// Declare returns the part of the type stored, given those of the types that a record may have.
func Declare(chain []schema.Part) schema.Part {
	var typed strings.Builder
	for _, part := range chain {
		for _, f := range part.Fields {
			fmt.Fprintf(&typed, "\"The data, if its type is %s.\" %[1]s: %s\n", f.Type, strings.Trim(f.Result, "[]!"))
		}
	}
	return schema.Part{
		Fields: []schema.Field{{
			Name: "stored", Type: "stored", About: "The events of a stored subscription, one at a time.", Result: "StoredEvent!",
			Args:   append([]schema.Arg{{Name: "id", Type: "ID!"}}, feed.CommonArgs()...),
			Values: eachEvent,
		}},
		Definitions: []schema.Source{{Text: `type StoredEvent {
			"Resumes the stream after this result, as after." cursor: String!
			"The type of the filter that it has matched." type: String!
			"True if it comes after later events." late: Boolean
			data: JSON!
		` + typed.String() + "}"}},
	}
}

// eachEvent undoes a batch, and gives each event its data under the name of its type too.
func eachEvent(result any, _ string) []any {
	events := schema.Items(result)
	for _, e := range events {
		object := e.(map[string]any)
		object[object["type"].(string)] = object["data"]
	}
	return events
}
