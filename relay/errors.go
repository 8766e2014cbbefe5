package relay

import "subrelay/internal/jsonrpc"

// abortCause is why the relay ended a subscription.
type abortCause struct {
	label  string // for metrics
	reason string // for the client
}

func expired() abortCause {
	return abortCause{"ttl", "subscription expired (WS_SUBSCRIPTION_TTL)"}
}

func outage() abortCause {
	return abortCause{"outage", "no mirror node has answered for too long (MIRROR_NODE_OUTAGE_LIMIT)"}
}

func invalid(err error) error {
	return jsonrpc.Errorf(jsonrpc.CodeInvalidSubscription, "Invalid subscription parameters: %v", err)
}

func unknownSubscription() error {
	return jsonrpc.Errorf(jsonrpc.CodeUnknownSubscription, "Subscription not found")
}
