package jsonrpc

import (
	"encoding/json"
	"slices"
)

// Retractable is a handler's result that has used something up. If the transport
// cannot send it, it calls Retract.
type Retractable struct {
	Result  any
	Retract func()
}

// Result encodes the reply to the call id.
func Result(id json.RawMessage, result any) []byte {
	return reply(id, `,"result":`, result)
}

// Failure encodes the error reply to the call id.
func Failure(id json.RawMessage, err *Error) []byte {
	return reply(id, `,"error":`, err)
}

// Notification encodes a call that wants no reply.
func Notification(method string, params any) []byte {
	encoded, _ := json.Marshal(struct { // the relay's own params always encode
		Version string `json:"jsonrpc"`
		Method  string `json:"method"`
		Params  any    `json:"params"`
	}{"2.0", method, params})
	return encoded
}

// reply copies id by hand, since encoding/json would re-escape it.
func reply(id json.RawMessage, member string, value any) []byte {
	encoded, err := json.Marshal(value)
	if err != nil {
		return Failure(id, Errorf(CodeInternal, "Internal error"))
	}
	return slices.Concat([]byte(`{"jsonrpc":"2.0","id":`), id, []byte(member), encoded, []byte("}"))
}

// Array joins encoded values into a JSON array.
func Array(values [][]byte) []byte { return slices.Concat(ArrayParts(values)...) }

// ArrayParts returns the parts of such an array, and copies no value.
func ArrayParts(values [][]byte) [][]byte {
	parts, comma := append(make([][]byte, 0, 2*len(values)+2), []byte("[")), []byte(",")
	for i, value := range values {
		if i > 0 {
			parts = append(parts, comma)
		}
		parts = append(parts, value)
	}
	return append(parts, []byte("]"))
}
