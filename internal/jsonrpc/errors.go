package jsonrpc

import "fmt"

// Code is the number of an [Error].
type Code int

// Every code that the relay sends.
const (
	CodeParse          Code = -32700
	CodeInvalidRequest Code = -32600
	CodeMethodNotFound Code = -32601
	CodeInvalidParams  Code = -32602
	CodeInternal       Code = -32603

	CodeFilterNotFound      Code = -32000
	CodeUnauthorized        Code = -32001
	CodeRateLimited         Code = -32005
	CodeUpstream            Code = -32020
	CodeBatchTooLarge       Code = -32607
	CodeLimitReached        Code = -32608
	CodeUnknownSubscription Code = -32609
	CodeInvalidSubscription Code = -32610
	CodeAborted             Code = -32611
)

// Error is an error that a client may see.
type Error struct {
	Code    Code   `json:"code"`
	Message string `json:"message"`
	Data    any    `json:"data,omitempty"`
}

func (e *Error) Error() string { return e.Message }

// NotOursError is a handler's answer to a call that is for the upstream endpoint. It
// holds what to answer if there is none.
type NotOursError struct {
	Result any
	Err    error
}

func (*NotOursError) Error() string { return "the call is for the upstream endpoint" }

// Errorf returns an [Error] with a formatted message.
func Errorf(code Code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

// Anonymous returns the error for a call that needs an identity, and has none.
func Anonymous() *Error {
	return Errorf(CodeUnauthorized, "Unauthorized: send a token as the Authorization header, or with relay_authenticate")
}

// InvalidParams returns the error for params that do not fit their method.
func InvalidParams(format string, args ...any) *Error {
	return Errorf(CodeInvalidParams, "Invalid params: "+format, args...)
}
