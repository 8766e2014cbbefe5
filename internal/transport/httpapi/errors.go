package httpapi

import (
	"context"
	"errors"
	"log/slog"
	"net/http"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/transport/edge"
	"subrelay/metrics"
	"subrelay/ratelimit"
)

// Errors is where the errors of calls are counted and logged.
type Errors struct {
	Metrics *metrics.Metrics
	Log     *slog.Logger
}

// Explain returns what a client is told of err, and counts it if it is a limit's
// refusal. An error that was not written for clients is logged instead.
func (e Errors) Explain(err error, ip, method string) *jsonrpc.Error {
	if rpcErr, ok := errors.AsType[*jsonrpc.Error](err); ok {
		return rpcErr
	}
	if full, ok := errors.AsType[*memory.FullError](err); ok {
		e.Metrics.Refused(full.Limit.Name, ip, method)
		told := jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", full)
		told.Data = map[string]any{"limit": full.Limit.Name, "max": full.Limit.Max}
		return told
	}
	if refusal, ok := errors.AsType[*ratelimit.Error](err); ok {
		e.Metrics.Refused(refusal.Limit.Name, ip, method)
		told := jsonrpc.Errorf(jsonrpc.CodeLimitReached, "Limit reached: %v", refusal)
		if errors.As(err, &RateError{}) {
			told = TooManyRequests(refusal.Error())
		}
		told.Data = map[string]any{"limit": refusal.Limit.Name, "max": refusal.Limit.Max}
		return told
	}
	if !errors.Is(err, context.Canceled) {
		e.Log.Error("call failed", "method", method, "error", err)
	}
	return jsonrpc.Errorf(jsonrpc.CodeInternal, "Internal error")
}

// RateError marks the refusal of a call for its rate, which has a code of its own.
type RateError struct{ Err error }

func (e RateError) Error() string { return e.Err.Error() }
func (e RateError) Unwrap() error { return e.Err }

// TooManyRequests has the words "rate limit", on which indexers try again.
func TooManyRequests(why string) *jsonrpc.Error {
	return jsonrpc.Errorf(jsonrpc.CodeRateLimited, "Too many requests, rate limit exceeded: %s", why)
}

// Status returns the HTTP status that goes with an error's code.
func Status(code jsonrpc.Code) int {
	switch code {
	case jsonrpc.CodeInvalidParams, jsonrpc.CodeInvalidSubscription:
		return http.StatusBadRequest
	case jsonrpc.CodeUnauthorized:
		return http.StatusForbidden
	case jsonrpc.CodeUnknownSubscription:
		return http.StatusNotFound
	case jsonrpc.CodeLimitReached:
		return http.StatusTooManyRequests
	case jsonrpc.CodeUpstream:
		return http.StatusServiceUnavailable
	}
	return http.StatusInternalServerError
}

// TokenError returns the error for a token that is not valid, or cannot be checked.
func TokenError(refusal *edge.Refusal) *jsonrpc.Error {
	if refusal.Status == http.StatusServiceUnavailable { // the client should keep its token
		return jsonrpc.Errorf(jsonrpc.CodeUpstream, "Try again: %v", refusal.Err)
	}
	return jsonrpc.Errorf(jsonrpc.CodeUnauthorized, "Unauthorized: %v", refusal.Err)
}

// ExplainRefusal returns what a client is told of why it was not admitted.
func (e Errors) ExplainRefusal(refusal *edge.Refusal, ip string) *jsonrpc.Error {
	if refusal.Status == http.StatusTooManyRequests {
		return e.Explain(refusal.Err, ip, "")
	}
	return TokenError(refusal)
}
