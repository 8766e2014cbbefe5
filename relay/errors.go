package relay

import (
	"errors"
	"fmt"

	"subrelay/internal/jsonrpc"
)

// invalid makes a client's error of a mistake in params, unless it is one already.
func invalid(err error) error {
	if _, forClients := errors.AsType[*jsonrpc.Error](err); forClients {
		return err
	}
	return jsonrpc.Errorf(jsonrpc.CodeInvalidSubscription, "Invalid subscription parameters: %v", err)
}

func unauthorized(why string) error {
	return jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: %s", why)
}

func fleetDown(cause error) error {
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The fleet cannot take it: %v", cause)
}

// blame names the entry of a list that an error is about.
func blame(index int, err error) error {
	told, ok := errors.AsType[*jsonrpc.Error](err)
	if !ok || index < 0 {
		return err
	}
	return &jsonrpc.Error{Code: told.Code, Message: fmt.Sprintf("%s (entry %d)", told.Message, index), Data: map[string]int{"index": index}}
}

func noHead() error {
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The mirror node has not answered yet; try again")
}

func unknownSubscription() error {
	return jsonrpc.Errorf(jsonrpc.CodeUnknownSubscription, "Subscription not found")
}
