package types

import (
	"errors"

	"subrelay/internal/jsonrpc"
)

// Invalid makes a client's error of a mistake in params, unless it is one already.
func Invalid(err error) error {
	if _, forClients := errors.AsType[*jsonrpc.Error](err); forClients {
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
