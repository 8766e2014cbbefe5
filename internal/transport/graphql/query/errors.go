package query

import (
	"encoding/json"
	"errors"
	"fmt"
	"slices"

	"github.com/vektah/gqlparser/v2/gqlerror"

	"subrelay/internal/jsonrpc"
)

// maxErrors is the most that one answer lists.
const maxErrors = 20

// Error is an error in GraphQL's form.
type Error struct {
	Message    string              `json:"message"`
	Locations  []gqlerror.Location `json:"locations,omitempty"`
	Path       []any               `json:"path,omitempty"`
	Extensions map[string]any      `json:"extensions,omitempty"`
}

// Errors is why an operation did not run, or has ended.
type Errors []Error

func (list Errors) Error() string { return list[0].Message }

// JSON returns the list.
func (list Errors) JSON() []byte { return appendJSON(nil, list) }

// Response returns the list as an answer without data.
func (list Errors) Response() []byte {
	return slices.Concat([]byte(`{"errors":`), list.JSON(), []byte("}"))
}

// Coded returns one of the relay's errors, with its code and its data as extensions.
func Coded(err *jsonrpc.Error) Errors {
	e := Error{Message: err.Message, Extensions: map[string]any{}}
	if err.Data != nil {
		_ = json.Unmarshal(appendJSON(nil, err.Data), &e.Extensions) // what is no object is left out
	}
	if reason, ok := e.Extensions["reason"].(string); ok {
		e.Message += ": " + reason
	}
	e.Extensions["code"] = err.Code
	return Errors{e}
}

// invalid returns the errors of a request that has mistakes.
func invalid(mistakes ...error) (list Errors) {
	for _, err := range mistakes[:min(len(mistakes), maxErrors)] {
		if coded, ok := errors.AsType[*jsonrpc.Error](err); ok {
			return Coded(coded)
		}
		e := Error{Message: err.Error(), Extensions: map[string]any{"code": jsonrpc.CodeInvalidParams}}
		if located, ok := errors.AsType[*gqlerror.Error](err); ok {
			e.Message, e.Locations = located.Message, located.Locations
		}
		e.Message = fmt.Sprintf("%.500s", e.Message)
		list = append(list, e)
	}
	return list
}
