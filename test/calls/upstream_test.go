package calls

import (
	"encoding/json"
	"net/http"
	"testing"

	"subrelay/test/harness"
)

func TestOtherMethodsGoUpstream(t *testing.T) {
	const revert = `{"code":3,"message":"execution reverted","data":"0x08c379a0"}`
	endpoint := harness.NewUpstream(t, map[string]http.HandlerFunc{
		"eth_estimateGas": harness.AnswerWith(http.StatusBadRequest, `{"jsonrpc":"2.0","id":1,"error":`+revert+`}`),
		"eth_getCode":     harness.AnswerWith(http.StatusOK, `{"jsonrpc":"2.0","id":1,"result":null}`),
	})
	_, relay := harness.Setup(t, "RPC_UPSTREAM_URL="+endpoint.URL, harness.WithHTTP)
	client := relay.Dial(t)

	harness.ExpectResult(t, client.Call("eth_call", object{"to": harness.TokenA}, "latest"), `[{"to":"`+harness.TokenA+`"},"latest"]`)
	harness.ExpectResult(t, client.Call("net_peerCount"), `[]`)
	harness.ExpectResult(t, relay.Post(harness.Request(7, "web3_sha3", "0x01")).Frame, `["0x01"]`)
	harness.ExpectResult(t, client.Call("eth_getCode"), "null")
	if got := harness.Decode[struct{ Error json.RawMessage }](t, []byte(client.Call("eth_estimateGas").Text)); string(got.Error) != revert {
		t.Errorf("got the error %s, want the endpoint's own", got.Error)
	}

	harness.ExpectResult(t, client.Call("eth_blockNumber"), `"0x0"`)
	harness.ExpectError(t, client.Call("debug_traceTransaction"), harness.CodeMethodNotFound, "debug_traceTransaction")
	endpoint.ExpectAsked(t, "eth_call", "net_peerCount", "web3_sha3", "eth_getCode", "eth_estimateGas")
}

func TestUpstreamCallIsNeverRetried(t *testing.T) {
	t.Parallel()
	const send = "eth_sendRawTransaction"
	for words, fail := range map[string]http.HandlerFunc{
		"did not answer in time":    func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() },
		"may have been carried out": func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) },
		"status 503":                harness.AnswerWith(http.StatusServiceUnavailable, "busy"),
		"status 307":                harness.AnswerWith(http.StatusTemporaryRedirect, ""),
		"no JSON-RPC reply":         harness.AnswerWith(http.StatusOK, "{}"),
	} {
		t.Run(words, func(t *testing.T) {
			endpoint := harness.NewUpstream(t, map[string]http.HandlerFunc{send: fail})
			_, relay := harness.Setup(t, "RPC_UPSTREAM_URL="+endpoint.URL, "RPC_UPSTREAM_TIMEOUT=3s")
			client := relay.Dial(t)
			// This leaves a connection to reuse, which is where net/http would retry.
			harness.ExpectResult(t, client.Call("eth_gasPrice"), "[]")
			harness.ExpectError(t, client.Call(send, "0x02"), harness.CodeNoAnswer, words)
			harness.ExpectResult(t, client.Call("eth_gasPrice"), "[]")
			endpoint.ExpectAsked(t, "eth_gasPrice", send, "eth_gasPrice")
		})
	}
}

func TestWithoutAnUpstreamTheSettingIsNamed(t *testing.T) {
	_, relay := harness.Setup(t)
	client := relay.Dial(t)
	for _, method := range []string{"eth_call", "net_peerCount", "web3_sha3"} {
		harness.ExpectError(t, client.Call(method), harness.CodeMethodNotFound, "the method "+method+" does not exist/is not available; this relay has no RPC_UPSTREAM_URL")
	}
}

func TestAMethodThatTheUpstreamLacksIsRefusedInGoEthereumsWords(t *testing.T) {
	endpoint := harness.NewUpstream(t, map[string]http.HandlerFunc{
		"eth_getProof": harness.AnswerWith(http.StatusBadRequest, `{"error":{"code":-32601,"message":"Unsupported JSON-RPC method"}}`),
	})
	_, relay := harness.Setup(t, "RPC_UPSTREAM_URL="+endpoint.URL)
	harness.ExpectWords(t, relay.Dial(t).Call("eth_getProof").Text, "-32601", "the method eth_getProof does not exist/is not available", "Unsupported")
}
