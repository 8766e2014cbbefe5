package calls

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"reflect"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// changes polls a filter over HTTP until it has given n results.
func changes[T any](t *testing.T, relay *harness.Relay, id string, n int) (all []T) {
	t.Helper()
	harness.Eventually(t, "a filter's changes", func() bool {
		all = append(all, harness.Decode[[]T](t, relay.Post(harness.Request(1, "eth_getFilterChanges", id)).Result)...)
		return len(all) >= n
	})
	return all
}

func TestFiltersOnBothTransports(t *testing.T) {
	mirror, relay := harness.Setup(t, "RPC_HTTP_ENABLED=true", "WS_REQUEST_RATE_PER_IP=0")
	client := relay.Dial(t)
	before := mirror.MineLogs(harness.Transfer(harness.TokenA))
	harness.AwaitHead(t, mirror, client)
	install := func(method string, params ...any) string {
		return harness.Decode[string](t, client.Call(method, params...).Result)
	}
	live, blocks := install("eth_newFilter", object{"address": harness.TokenA}), install("eth_newBlockFilter")
	past := install("eth_newFilter", object{"address": harness.TokenA, "fromBlock": "0x1", "toBlock": "0x2"})
	large := install("eth_newFilter", object{
		"event": "Transfer(address indexed from, address indexed to, uint256 value)", "fromBlock": "0x1",
		"where": object{"field": "args.value", "gt": "5"},
	})
	first := mirror.MineLogs(harness.Transfer(harness.TokenA), harness.Transfer(harness.TokenB))
	second := mirror.MineLogs(simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 9))

	expectLogs := func(what string, got []object, want ...simnet.MinedLog) {
		t.Helper()
		var logs []object
		for _, log := range want {
			logs = append(logs, harness.EthereumLog(log))
		}
		if !reflect.DeepEqual(got, logs) {
			t.Errorf("%s: got %v, want %v", what, got, logs)
		}
	}
	expectLogs("live", changes[object](t, relay, live, 2), first.Logs[0], second.Logs[0])
	expectLogs("past", changes[object](t, relay, past, 2), before.Logs[0], first.Logs[0])
	expectLogs("all of the past", harness.Decode[[]object](t, client.Call("eth_getFilterLogs", past).Result), before.Logs[0], first.Logs[0])
	if got := changes[string](t, relay, blocks, 2); !reflect.DeepEqual(got, []string{first.Hash, second.Hash}) {
		t.Errorf("blocks: got %v", got)
	}
	for _, got := range [][]object{changes[object](t, relay, large, 1), harness.Decode[[]object](t, client.Call("eth_getFilterLogs", large).Result)} {
		if len(got) != 1 || got[0]["args"].(object)["value"] != "9" {
			t.Errorf("with a condition: got %v", got)
		}
	}
	for _, id := range []string{live, blocks, past, large} {
		harness.ExpectResult(t, client.Call("eth_getFilterChanges", harness.Upper(id)), "[]")
		harness.ExpectResult(t, client.Call("eth_uninstallFilter", id), "true")
		harness.ExpectResult(t, client.Call("eth_uninstallFilter", id), "false")
		harness.ExpectError(t, client.Call("eth_getFilterChanges", id), harness.CodeFilterNotFound, "filter not found")
	}
	harness.ExpectError(t, client.Call("eth_getFilterChanges", "0x1"), harness.CodeFilterNotFound, "filter not found")
	resumed := install("eth_newFilter", object{"address": harness.TokenA, "after": harness.EthereumLog(before.Logs[0])})
	expectLogs("all after a log", harness.Decode[[]object](t, client.Call("eth_getFilterLogs", resumed).Result), first.Logs[0], second.Logs[0])
	harness.ExpectError(t, client.Call("eth_newFilter", object{"blockHash": first.Hash}), -32602, "blockHash")
	harness.ExpectError(t, client.Call("eth_newFilter", object{"address": "0x12"}), -32602, "address")
}

func TestOnlyAStrangersFilterGoesUpstream(t *testing.T) {
	upstream := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var call struct{ Method string }
		body, _ := io.ReadAll(r.Body)
		_ = json.Unmarshal(body, &call)
		_, _ = fmt.Fprintf(w, `{"jsonrpc":"2.0","id":1,"result":%q}`, call.Method)
	}))
	t.Cleanup(upstream.Close)
	_, relay := harness.Setup(t, "RPC_UPSTREAM_URL="+upstream.URL)
	client := relay.Dial(t)
	id := harness.Decode[string](t, client.Call("eth_newBlockFilter").Result)
	harness.ExpectResult(t, client.Call("eth_uninstallFilter", id), "true")
	harness.ExpectError(t, client.Call("eth_getFilterChanges", id), harness.CodeFilterNotFound, "filter not found")
	for _, method := range []string{"eth_getFilterChanges", "eth_getFilterLogs", "eth_uninstallFilter"} {
		harness.ExpectResult(t, client.Call(method, "0x74ce2b4e6c09358ef0691967ba0c6cde"), harness.Quote(method))
	}
}

func TestManyFiltersCostOneQueryATick(t *testing.T) {
	mirror, relay := harness.Setup(t, "LIMITS=off")
	client := relay.Dial(t)
	var ids []string
	for i := range 200 {
		ids = append(ids, harness.Decode[string](t, client.Call("eth_newFilter", harness.IdleFilter(i)).Result))
	}
	mirror.MineLogs(harness.Transfer(harness.TokenA))
	mirror.AwaitTicks(3)
	ticks, logs := mirror.Count(simnet.RouteBlocks), mirror.Count(simnet.RouteAnyLogs)
	for _, id := range ids {
		harness.ExpectResult(t, client.Call("eth_getFilterChanges", id), "[]")
	}
	logs, ticks = mirror.Count(simnet.RouteAnyLogs)-logs, mirror.Count(simnet.RouteBlocks)-ticks
	if logs > ticks+2 {
		t.Errorf("%d queries for logs in %d ticks", logs, ticks)
	}
}

func TestAFilterThatStartsInThePastIsAReplay(t *testing.T) {
	mirror, relay := harness.Setup(t, "REPLAY_LIMIT_PER_IP=1")
	mirror.MineLogs(harness.Transfer(harness.TokenA))
	client := relay.Dial(t)
	harness.AwaitHead(t, mirror, client)
	mirror.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Hang: true})
	id := harness.Decode[string](t, client.Call("eth_newFilter", object{"fromBlock": "0x1"}).Result)
	harness.ExpectError(t, client.Call("eth_newFilter", object{"fromBlock": "0x1"}), harness.CodeLimitReached, "REPLAY_LIMIT_PER_IP")
	harness.ExpectResult(t, client.Call("eth_uninstallFilter", id), "true")
	harness.Decode[string](t, client.Call("eth_newFilter", object{"fromBlock": "0x1"}).Result)
}

func TestAPollWhoseReplyIsNeverSentLosesNothing(t *testing.T) {
	mirror, relay := harness.Setup(t, "RPC_HTTP_ENABLED=true", "WS_REQUEST_RATE_PER_IP=0")
	client := relay.Dial(t)
	id, sub := harness.Decode[string](t, client.Call("eth_newFilter").Result), client.Subscribe("logs")
	block := mirror.MineLogs(harness.Transfer(harness.TokenA))
	sub.ExpectLogs(block.Logs...)
	mirror.Inject(simnet.Fault{Route: simnet.RouteResult, Hang: true})
	client.Send("[" + harness.Request(1, "eth_getFilterChanges", id) + "," + harness.Request(2, "eth_getTransactionReceipt", harness.IdleTopic(0)) + "]")
	harness.Eventually(t, "the slow call", func() bool { return mirror.Count(simnet.RouteResult) > 0 })
	client.Close()
	if got := changes[object](t, relay, id, 1); len(got) != 1 {
		t.Errorf("got %v", got)
	}
}
