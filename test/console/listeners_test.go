package console

import (
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

// The market is the demo's, so the manual's ids must be the demo's too.
func TestTheManualsNativeListenersOutliveTheirRelay(t *testing.T) {
	mirror := harness.NewMirror(t)
	market := simnet.NewMarket(mirror.Node)
	topic, payee, payer := market.Topic(), market.Payee().ID, mirror.AddAccount("").ID
	mirror.Mine(simnet.Submit(topic, `{"price":1}`), simnet.Pay(payer, payee, 99e8))
	relay := harness.Serve(t, mirror, withSSE)
	address := relay.Addr("websocket")

	var code string
	for _, heading := range []string{"Listen to a topic", "Listen for payments"} {
		code += "{\n" + snippet.Read(t, "../../docs/native.md").Under(t, heading).Edited(t, "127.0.0.1:8546", address) + "}\n"
	}
	page := httptest.NewServer(harness.AnswerWith(http.StatusOK, "<!doctype html>"))
	defer page.Close()
	browser := harness.Browse(t, "listener.js", page.URL, code)
	expect := func(prefix string, want ...string) {
		t.Helper()
		browser.Await(regexp.QuoteMeta(want[len(want)-1]) + "\n")
		if got := regexp.MustCompile("(?m)^"+prefix+".*").FindAllString(browser.Output(), -1); !slices.Equal(got, want) {
			t.Fatalf("got %q, want %q", got, want)
		}
	}

	relay.AwaitMetric(2, harness.ActiveSubscriptions)
	mirror.Mine(simnet.Pay(payer, payee, 10e8-1), simnet.Pay(payee, payer, 20e8), simnet.Pay(payer, payee, 10e8))
	first := "received 1000000000 tinybars, paid for by " + payer
	expect("received", first)
	expect("message", `message 1: {"price":1}`)

	relay.Kill()
	block := mirror.Mine(simnet.Pay(payer, payee, 11e8))
	mirror.Mine(simnet.SubmitChunks(topic, block.From, `{"price"`, `:2}`)...)
	_, port, _ := net.SplitHostPort(address)
	harness.Serve(t, mirror, withSSE, "WEB_SOCKET_PORT="+port)
	expect("received", first, "received 1100000000 tinybars, paid for by "+payer)
	expect("message", `message 1: {"price":1}`, `message 3: {"price":2}`)
}
