package streams

import (
	"bufio"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"subrelay/test/harness"
)

func TestAContractsIDFindsTheLogsOfItsEVMAddress(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode, "SSE_ENABLED=true", "GRAPHQL_ENABLED=true")
		contract := mirror.AddContract(harness.Bob)
		id, client := contract.ID+"-abcde", relay.Dial(t)
		sub := client.Subscribe("logs", object{"address": []string{id, contract.ID}})
		filter := harness.ResultOf[string](t, client, "eth_newFilter", object{"address": id})
		block := mirror.MineLogs(harness.Transfer(harness.TokenA), harness.Transfer(contract.Address))
		sub.ExpectLogs(block.Logs[1])

		from := harness.Hex(block.Number)
		for method, param := range map[string]any{"eth_getLogs": object{"address": id, "fromBlock": from}, "eth_getFilterLogs": filter} {
			if logs := harness.ResultOf[[]object](t, client, method, param); len(logs) != 1 || logs[0]["address"] != contract.Address {
				t.Errorf("%s: got %v", method, logs)
			}
		}
		tail := harness.Command(t, []string{"tail", "--url", relay.URL, "--address", id, "--from-block", from})
		tail.Await(contract.Address)
		tail.Kill()

		query := url.QueryEscape(`subscription { logs(address: "` + id + `", fromBlock: "` + from + `") { address } }`)
		for _, path := range []string{"/sse/logs?address=" + id + "&fromBlock=" + from, "/graphql?query=" + query} {
			expectInStream(t, "http://"+relay.Addr("websocket")+path, contract.Address)
		}
	})
}

func expectInStream(t *testing.T, target, want string) {
	t.Helper()
	req, _ := http.NewRequestWithContext(t.Context(), http.MethodGet, target, nil)
	req.Header.Set("Accept", "text/event-stream")
	resp, err := (&http.Client{Timeout: harness.Patience}).Do(req)
	if err != nil {
		t.Fatal(err)
	}
	defer resp.Body.Close()
	var seen string
	for lines := bufio.NewScanner(resp.Body); lines.Scan(); {
		if seen += lines.Text(); strings.Contains(seen, want) {
			return
		}
	}
	t.Errorf("%s: no %s in %s", target, want, seen)
}

func TestEveryTypeTakesAChecksumAndRefusesAMistakenID(t *testing.T) {
	mirror, relay := harness.Setup(t, "WS_VALIDATE_ADDRESSES=false")
	account, client := mirror.AddAccount(harness.Alice), relay.Dial(t)
	for _, c := range [][2]string{
		{"logs", "address"}, {"transactionReceipts", "from"}, {"transactionReceipts", "to"},
		{"transactions", "accounts"}, {"transactions", "tokens"}, {"topicMessages", "topicId"},
	} {
		client.Subscribe(c[0], object{c[1]: account.ID + "-abcde"})
		for id, words := range map[string]string{"0.0.0.1": "three numbers", "0.0.99999999999999999999": "too large"} {
			harness.ExpectError(t, client.Call("eth_subscribe", c[0], object{c[1]: id}), harness.CodeInvalidSubscription, words)
		}
	}
	client.Subscribe("transactions", object{"transactionIds": []string{"0.0.2-abcde@1700000000.1", "0.0.2-abcde-1700000000-1"}})
	client.Subscribe("resource", object{"resourceType": "account", "resourceId": account.ID + "-abcde"})
}
