package types

import (
	"context"
	"errors"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
)

// Invalid makes a client's error of a mistake in params, unless it is one already.
// Want of room is no mistake.
func Invalid(err error) error {
	if _, forClients := errors.AsType[*jsonrpc.Error](err); forClients || memory.IsFull(err) {
		return err
	}
	return jsonrpc.Errorf(jsonrpc.CodeInvalidSubscription, "Invalid subscription parameters: %v", err)
}

// Unauthorized returns the error for an identity that may not have something.
func Unauthorized(why string) error {
	return jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: %s", why)
}

// FleetDown returns the error for a message that the bus did not take.
func FleetDown(cause error) error {
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The fleet cannot take it: %v", cause)
}

// UnknownSubscription returns the error for an id that is nobody's, or another's.
func UnknownSubscription() error {
	return jsonrpc.Errorf(jsonrpc.CodeUnknownSubscription, "Subscription not found")
}

// NoHead returns the error for a request that needs the head before it is known.
func NoHead() error {
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The mirror node has not answered yet; try again")
}

// LookupFailed returns the error for a request that needs an answer of the mirror node.
func LookupFailed(cause error) error {
	if memory.IsFull(cause) || errors.Is(cause, context.Canceled) {
		return cause
	}
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The mirror node has not answered; try again")
}

// NotYetError is a check's refusal of something that a client can hear of before our
// mirror node shows it.
type NotYetError struct {
	Err error

	// Await reports whether it has turned up by a time.
	Await func(ctx context.Context, until time.Time) bool
}

func (e *NotYetError) Error() string { return e.Err.Error() }
