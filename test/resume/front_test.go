package resume

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"strings"
	"sync/atomic"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// front gives one address to a series of relays, as a load balancer would. A
// relay that has been killed could not be sure to get its port back.
type front struct {
	url      string
	relay    *harness.Relay
	target   atomic.Pointer[url.URL]
	refusals atomic.Int32
}

func newFront(t *testing.T, relay *harness.Relay) *front {
	f := &front{}
	f.use(relay)
	proxy := &httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) { r.SetURL(f.target.Load()) },
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) {
			f.refusals.Add(1)
			w.WriteHeader(http.StatusBadGateway)
		},
	}
	server := httptest.NewServer(proxy)
	t.Cleanup(server.Close)
	f.url = strings.Replace(server.URL, "http", "ws", 1)
	return f
}

func (f *front) use(relay *harness.Relay) {
	f.relay = relay
	f.target.Store(&url.URL{Scheme: "http", Host: relay.Addr("websocket")})
}

// kill kills the relay, and waits until a client has tried to come back.
func (f *front) kill(t *testing.T) {
	t.Helper()
	before := f.refusals.Load()
	f.target.Store(&url.URL{}) // its port may soon be another's
	f.relay.Kill()
	harness.Eventually(t, "an attempt to reconnect", func() bool { return f.refusals.Load() > before })
}

// outlive puts a listener of a token's transfers through the loss of its relay:
// before its first event, and after some. After each stage expect must find all
// the logs so far, and no others.
func outlive(t *testing.T, l *ledger, f *front, token string, expect func([]simnet.MinedLog)) {
	t.Helper()
	first, amount := len(l.blocks), int64(0)
	trade := func() {
		amount += 2
		l.mine(transfers(harness.TokenB, 1), simnet.Tx{Logs: []simnet.Log{
			simnet.Transfer(token, harness.Alice, harness.Bob, amount-1), simnet.Transfer(token, harness.Alice, harness.Bob, amount),
		}})
	}
	f.relay.AwaitMetric(1, harness.ActiveSubscriptions)
	for range 2 {
		f.kill(t)
		trade()
		trade()
		f.use(l.serve(t))
		expect(logsOf(l.blocks[first:], token))
		trade()
		expect(logsOf(l.blocks[first:], token))
	}
}
