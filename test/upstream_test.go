package test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"testing"

	"subrelay/test/harness"
)

// rpcEndpoint is an HTTP JSON-RPC server that notes the methods it is asked for.
type rpcEndpoint struct {
	*httptest.Server
	mu      sync.Mutex
	methods []string
}

// newRPCEndpoint answers each call with its own params, unless special has a
// handler for the method.
func newRPCEndpoint(t *testing.T, special map[string]http.HandlerFunc) *rpcEndpoint {
	e := &rpcEndpoint{}
	e.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct {
			ID, Params json.RawMessage
			Method     string
		}
		body, _ := io.ReadAll(r.Body)
		if err := json.Unmarshal(body, &call); err != nil {
			t.Errorf("the endpoint got %q: %v", body, err)
		}
		e.mu.Lock()
		e.methods = append(e.methods, call.Method)
		e.mu.Unlock()
		if handler, ok := special[call.Method]; ok {
			handler(w, r)
			return
		}
		fmt.Fprintf(w, `{"jsonrpc":"2.0","id":%s,"result":%s}`, call.ID, call.Params)
	}))
	t.Cleanup(e.Close)
	return e
}

func (e *rpcEndpoint) asked() []string {
	e.mu.Lock()
	defer e.mu.Unlock()
	return slices.Clone(e.methods)
}

func (e *rpcEndpoint) expectAsked(t *testing.T, methods ...string) {
	t.Helper()
	if got := e.asked(); !slices.Equal(got, methods) {
		t.Fatalf("the endpoint was asked for %v, want %v", got, methods)
	}
}

func answerWith(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", "/moved")
		w.WriteHeader(status)
		fmt.Fprint(w, body)
	}
}

func TestOtherMethodsGoUpstream(t *testing.T) {
	const revert = `{"code":3,"message":"execution reverted","data":"0x08c379a0"}`
	endpoint := newRPCEndpoint(t, map[string]http.HandlerFunc{
		"eth_estimateGas": answerWith(http.StatusBadRequest, `{"jsonrpc":"2.0","id":1,"error":`+revert+`}`),
		"eth_getCode":     answerWith(http.StatusOK, `{"jsonrpc":"2.0","id":1,"result":null}`),
	})
	_, relay := start(t, "RPC_UPSTREAM_URL="+endpoint.URL, withHTTP)
	client := relay.Dial(t)

	expectResult(t, client.Call("eth_call", object{"to": tokenA}, "latest"), `[{"to":"`+tokenA+`"},"latest"]`)
	expectResult(t, client.Call("net_peerCount"), `[]`)
	expectResult(t, relay.Post(harness.Request(7, "web3_sha3", "0x01")).Frame, `["0x01"]`)
	expectResult(t, client.Call("eth_getCode"), "null")
	if got := decode[struct{ Error json.RawMessage }](t, []byte(client.Call("eth_estimateGas").Text)); string(got.Error) != revert {
		t.Errorf("got the error %s, want the endpoint's own", got.Error)
	}

	expectResult(t, client.Call("eth_blockNumber"), `"0x0"`)
	expectError(t, client.Call("debug_traceTransaction"), methodNotFound, "debug_traceTransaction")
	endpoint.expectAsked(t, "eth_call", "net_peerCount", "web3_sha3", "eth_getCode", "eth_estimateGas")
}

func TestUpstreamCallIsNeverRetried(t *testing.T) {
	t.Parallel()
	const send = "eth_sendRawTransaction"
	for words, fail := range map[string]http.HandlerFunc{
		"did not answer in time":    func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"may have been carried out": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"status 503":                answerWith(http.StatusServiceUnavailable, "busy"),
		"status 307":                answerWith(http.StatusTemporaryRedirect, ""),
		"no JSON-RPC reply":         answerWith(http.StatusOK, "{}"),
	} {
		t.Run(words, func(t *testing.T) {
			endpoint := newRPCEndpoint(t, map[string]http.HandlerFunc{send: fail})
			_, relay := start(t, "RPC_UPSTREAM_URL="+endpoint.URL, "RPC_UPSTREAM_TIMEOUT=3s")
			client := relay.Dial(t)
			// This leaves a connection to reuse, which is where net/http would retry.
			expectResult(t, client.Call("eth_gasPrice"), "[]")
			expectError(t, client.Call(send, "0x02"), noAnswer, words)
			expectResult(t, client.Call("eth_gasPrice"), "[]")
			endpoint.expectAsked(t, "eth_gasPrice", send, "eth_gasPrice")
		})
	}
}

func TestWithoutAnUpstreamTheSettingIsNamed(t *testing.T) {
	_, relay := start(t)
	client := relay.Dial(t)
	for _, method := range []string{"eth_call", "net_peerCount", "web3_sha3"} {
		expectError(t, client.Call(method), methodNotFound, "the method "+method+" does not exist/is not available; this relay has no RPC_UPSTREAM_URL")
	}
}

func TestAMethodThatTheUpstreamLacksIsRefusedInGoEthereumsWords(t *testing.T) {
	endpoint := newRPCEndpoint(t, map[string]http.HandlerFunc{
		"eth_getProof": answerWith(http.StatusBadRequest, `{"error":{"code":-32601,"message":"Unsupported JSON-RPC method"}}`),
	})
	_, relay := start(t, "RPC_UPSTREAM_URL="+endpoint.URL)
	expectWords(t, relay.Dial(t).Call("eth_getProof").Text, "-32601", "the method eth_getProof does not exist/is not available", "Unsupported")
}
