// Package upstream passes the calls that the relay does not answer itself to an
// HTTP JSON-RPC endpoint.
package upstream

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"io"
	"net"
	"net/http"
	"net/url"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
)

const maxAnswerSize = 16 << 20

// Endpoint is an HTTP JSON-RPC server.
type Endpoint struct {
	url  string
	http *http.Client
}

// New returns the endpoint at target.
func New(target *url.URL, timeout time.Duration, transport http.RoundTripper) *Endpoint {
	return &Endpoint{target.String(), &http.Client{
		Transport: transport, Timeout: timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// Call makes one call, and never a second: the first may have sent a
// transaction. Its errors are a client's, and do not name the endpoint.
func (e *Endpoint) Call(ctx context.Context, method string, params json.RawMessage) (any, error) {
	if params == nil {
		params = json.RawMessage("[]")
	}
	body, err := json.Marshal(map[string]any{"jsonrpc": "2.0", "id": 1, "method": method, "params": params})
	if err != nil {
		return nil, err
	}
	// Room comes first, or one IP's calls could wait for it on all of the connections.
	if err := memory.Grow(ctx, memory.Unmetered); err != nil {
		return nil, err
	}
	status, body, err := e.post(ctx, body)
	_ = memory.Grow(ctx, -memory.Unmetered) // giving back cannot fail
	if full, ok := errors.AsType[*memory.FullError](err); ok {
		return nil, failure("answered, but the relay has no room for that: %v", full)
	}
	if timeout, ok := errors.AsType[net.Error](err); ok && timeout.Timeout() {
		return nil, failure("did not answer in time; the call may have been carried out")
	}
	if err != nil {
		return nil, failure("did not answer; the call may have been carried out")
	}

	var reply struct {
		Result json.RawMessage `json:"result"`
		Error  *struct {
			Code    jsonrpc.Code    `json:"code"`
			Message string          `json:"message"`
			Data    json.RawMessage `json:"data"`
		} `json:"error"`
	}
	switch {
	case len(body) > maxAnswerSize:
		return nil, failure("gave an answer over %d MiB", maxAnswerSize>>20)
	case json.Unmarshal(body, &reply) != nil || (reply.Error == nil && reply.Result == nil):
		return nil, failure("gave no JSON-RPC reply (status %d)", status)
	case reply.Error == nil:
		return reply.Result, nil
	}
	refusal := &jsonrpc.Error{Code: reply.Error.Code, Message: reply.Error.Message}
	if reply.Error.Data != nil {
		refusal.Data = reply.Error.Data
	}
	return nil, refusal
}

func (e *Endpoint) post(ctx context.Context, body []byte) (status int, answer []byte, err error) {
	req, err := http.NewRequestWithContext(ctx, http.MethodPost, e.url, bytes.NewReader(body))
	if err != nil {
		return 0, nil, err
	}
	req.Header.Set("Content-Type", "application/json")
	resp, err := e.http.Do(req)
	if err != nil {
		return 0, nil, err
	}
	defer resp.Body.Close()
	answer, err = io.ReadAll(memory.NewMeter(ctx, io.LimitReader(resp.Body, maxAnswerSize+1)))
	return resp.StatusCode, answer, err
}

func failure(format string, args ...any) error {
	return jsonrpc.Errorf(jsonrpc.CodeUpstream, "The upstream JSON-RPC endpoint "+format, args...)
}
