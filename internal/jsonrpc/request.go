// Package jsonrpc reads JSON-RPC 2.0 requests and writes their replies. It
// knows no method and no transport.
package jsonrpc

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"reflect"
	"unicode/utf8"
)

// Request is one call. If Err is set the call was malformed: it must not be
// run, and gets Err as its reply.
type Request struct {
	ID     json.RawMessage // as the client wrote it; nil if the call wants no reply
	Method string
	Params json.RawMessage
	Err    *Error
}

// Handler answers the calls of one method.
type Handler func(ctx context.Context, params json.RawMessage) (result any, err error)

// Parse reads a message: one call, or a batch of up to maxBatch (0: any number).
// A message that is refused whole comes back as a single malformed call, but a
// batch that is too long as a batch of them, since its client waits for an array.
func Parse(message []byte, maxBatch int) (calls []Request, batch bool) {
	refuse := func(err *Error) ([]Request, bool) { return []Request{{ID: Null(), Err: err}}, false }

	if !Valid(message) {
		return refuse(Errorf(CodeParse, "Parse error: the message is not JSON"))
	}
	if bytes.TrimSpace(message)[0] != '[' {
		return []Request{parseCall(message)}, false
	}
	var raws []json.RawMessage
	for entry := range entries(message) {
		if maxBatch > 0 && len(raws) == maxBatch {
			return refuseEach(message, maxBatch), true
		}
		raws = append(raws, entry)
	}
	if len(raws) == 0 {
		return refuse(Errorf(CodeInvalidRequest, "Invalid request: the batch is empty"))
	}
	for _, entry := range raws {
		calls = append(calls, parseCall(entry))
	}
	return calls, true
}

// entries yields the values in a valid JSON array.
func entries(array []byte) iter.Seq[json.RawMessage] {
	return func(yield func(json.RawMessage) bool) {
		decoder := json.NewDecoder(bytes.NewReader(array))
		_, _ = decoder.Token() // the bracket
		for decoder.More() {
			var entry json.RawMessage
			if decoder.Decode(&entry) != nil || !yield(entry) {
				return
			}
		}
	}
}

// refuseEach returns a refused call for each id in a batch that is too long, or
// one for them all if there is no id. It reads no more entries than there is
// room for calls, so that scraps cannot draw a reply many times their size.
func refuseEach(batch []byte, maxBatch int) (calls []Request) {
	const shortestCall = len(`{"jsonrpc":"2.0","method":""}`)
	refusal := Errorf(CodeBatchTooLarge, "Batch too large: WS_BATCH_REQUESTS_MAX_SIZE allows at most %d", maxBatch)
	left := maxBatch + len(batch)/shortestCall
	for entry := range entries(batch) {
		if call := parseCall(entry); call.ID != nil && (call.Err == nil || !bytes.Equal(call.ID, Null())) {
			calls = append(calls, Request{ID: call.ID, Err: refusal})
		}
		if left--; left < 0 {
			break
		}
	}
	if len(calls) == 0 {
		return []Request{{ID: Null(), Err: refusal}}
	}
	return calls
}

// Valid reports whether message is JSON, in UTF-8.
func Valid(message []byte) bool { return utf8.Valid(message) && json.Valid(message) }

func parseCall(raw []byte) Request {
	// A map, since a struct would match member names in any letter case.
	var members map[string]json.RawMessage
	var call Request
	invalid := func(reason string) Request {
		if call.ID == nil {
			call.ID = Null()
		}
		return Request{ID: call.ID, Err: Errorf(CodeInvalidRequest, "Invalid request: %s", reason)}
	}
	if json.Unmarshal(raw, &members) != nil || members == nil {
		return invalid("want an object")
	}
	if id := members["id"]; startsWith(id, "{[tf") {
		return invalid("id must be a string, a number or null")
	}
	call.ID, call.Params = members["id"], members["params"]
	var version string
	if json.Unmarshal(members["jsonrpc"], &version) != nil || version != "2.0" {
		return invalid(`jsonrpc must be "2.0"`)
	}
	if !startsWith(members["method"], `"`) || json.Unmarshal(members["method"], &call.Method) != nil {
		return invalid("method must be a string")
	}
	if call.Params != nil && !startsWith(call.Params, "[{n") {
		return invalid("params must be a list or an object")
	}
	return call
}

func startsWith(value json.RawMessage, chars string) bool {
	return len(value) > 0 && bytes.ContainsAny(value[:1], chars)
}

// Null returns the id of a reply whose request has no readable id.
func Null() json.RawMessage { return json.RawMessage("null") }

// Unpack decodes a list of params into targets, of which the first required
// must be present and not null.
func Unpack(params json.RawMessage, required int, targets ...any) error {
	var list []json.RawMessage
	if len(params) > 0 && json.Unmarshal(params, &list) != nil {
		return InvalidParams("want a list")
	}
	if len(list) > len(targets) {
		return InvalidParams("want at most %d, got %d", len(targets), len(list))
	}
	for i, target := range targets {
		if i >= len(list) || string(list[i]) == "null" {
			if i < required {
				return InvalidParams("params[%d] is missing", i)
			}
		} else if err := Decode(list[i], target); err != nil {
			return InvalidParams("params[%d]: %v", i, err)
		}
	}
	return nil
}

// Decode is [json.Unmarshal] with errors in a client's terms rather than Go's.
// Empty input leaves target as it is.
func Decode(raw json.RawMessage, target any) error {
	if len(raw) == 0 {
		return nil
	}
	err := json.Unmarshal(raw, target)
	mismatch, ok := errors.AsType[*json.UnmarshalTypeError](err)
	if !ok {
		return err
	}
	err = fmt.Errorf("want %s, got %.40s", describe(mismatch.Type), mismatch.Value)
	if mismatch.Field != "" {
		err = fmt.Errorf("%s: %w", mismatch.Field, err)
	}
	return err
}

func describe(t reflect.Type) string {
	switch t.Kind() {
	case reflect.Pointer:
		return describe(t.Elem())
	case reflect.Struct, reflect.Map:
		return "an object"
	case reflect.Slice:
		return "a list"
	case reflect.String, reflect.Array: // the arrays are hashes and addresses
		return "a string"
	case reflect.Bool:
		return "true or false"
	default:
		return "a whole number"
	}
}
