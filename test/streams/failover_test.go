package streams

import (
	"encoding/base64"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// startPair runs a relay on two mirror nodes of one chain.
func startPair(t *testing.T, settings ...string) (first, second *harness.Mirror, relay *harness.Relay) {
	t.Helper()
	t.Parallel()
	first = harness.NewTokenMirror(t)
	second = harness.ServeMirror(t, first.Replica())
	return first, second, harness.Serve(t, first, append(settings, "MIRROR_NODE_URL="+first.URL+", "+second.URL)...)
}

func TestFailoverOnErrors(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]simnet.Fault{
		"502":            {Status: http.StatusBadGateway},
		"401":            {Status: http.StatusUnauthorized},
		"429":            {Status: http.StatusTooManyRequests, RetryAfter: "1"},
		"cut":            {Cut: true},
		"hang":           {Hang: true},
		"not JSON":       {Body: "<html>"},
		"only logs fail": {Route: simnet.RouteAnyLogs, Status: http.StatusInternalServerError},
	} {
		t.Run(name, func(t *testing.T) {
			first, second, relay := startPair(t, "MIRROR_NODE_TIMEOUT=2s")
			d := newDapp(t, first, relay)
			for _, failing := range []*harness.Mirror{first, second} {
				d.mine(harness.Payment())
				mend := failing.Inject(fault)
				d.mine(harness.Payments(3)...)
				d.check()
				relay.AwaitReadiness(http.StatusOK, "")
				mend()
			}
		})
	}
}

func TestFailoverOnAStaleHead(t *testing.T) {
	first, second, relay := startPair(t)
	d := newDapp(t, first, relay)
	for _, stale := range []*harness.Mirror{first, second} {
		stale.Rewind(stale.Head().Number)
		for range 15 {
			d.mine(harness.Payment())
		}
		d.check()
		stale.CatchUp()
	}
	relay.Await(`"why":"stale head"`)
}

// The relay knows of blocks that the node it turns to has yet to see.
func TestFailoverToANodeThatIsBehind(t *testing.T) {
	first, second, relay := startPair(t)
	d := newDapp(t, first, relay)
	second.Rewind(0)
	first.Hold()
	d.mine(harness.Payments(2)...)
	harness.AwaitHead(t, first, d.client)

	first.Inject(simnet.Fault{Status: http.StatusBadGateway})
	d.mine(harness.Payment())
	second.AwaitRequests(simnet.RouteAnyLogs, 4)
	second.CatchUp()
	d.check()
}

func TestReadinessSaysWhyItFails(t *testing.T) {
	first, second, relay := startPair(t, "MIRROR_NODE_TIMEOUT=1s")
	for words, fault := range map[string]simnet.Fault{
		"status 401": {Status: http.StatusUnauthorized},
		"Timeout":    {Hang: true},
		"JSON":       {Body: "<html>"},
	} {
		relay.AwaitReadiness(http.StatusOK, "")
		first.Inject(fault)
		second.Inject(fault)
		relay.AwaitReadiness(http.StatusServiceUnavailable, words)
		if status, body := relay.Get("/health/liveness"); status != http.StatusOK {
			t.Errorf("liveness: %d %s", status, body)
		}
		first.ClearFaults()
		second.ClearFaults()
	}
}

func TestLongOutageAbortsSubscriptions(t *testing.T) {
	t.Parallel()
	const limit = 2 * time.Second
	for name, routes := range map[string]simnet.Route{"everything fails": simnet.AllRoutes, "only the head answers": simnet.RouteAnyLogs | simnet.RouteResults} {
		t.Run(name, func(t *testing.T) {
			mirror, relay := harness.Setup(t, "MIRROR_NODE_OUTAGE_LIMIT="+limit.String())
			types := []string{"logs", "transactionReceipts"}
			if routes == simnet.AllRoutes {
				types = append(types, "newHeads")
			}
			subs := map[*harness.Client]*harness.Subscription{}
			for _, name := range types {
				client := relay.Dial(t)
				subs[client] = client.Subscribe(name)
			}

			began := time.Now()
			mend := mirror.Inject(simnet.Fault{Route: routes, Status: http.StatusBadGateway})
			mirror.AwaitTicks(2)
			mirror.Mine(harness.Payment())
			for client, sub := range subs {
				notice := client.Next()
				harness.ExpectAbort(t, notice, sub)
				harness.ExpectWords(t, notice.Text, "MIRROR_NODE_OUTAGE_LIMIT")
				harness.ExpectWords(t, client.ExpectClose(websocket.CloseGoingAway), "no mirror node")
				if waited := notice.Arrived.Sub(began); waited < limit {
					t.Errorf("the abort came after %v", waited)
				}
			}
			relay.AwaitMetric(float64(len(subs)), "subrelay_subscriptions_aborted_total", `cause="outage"`)

			mend()
			client := relay.Dial(t)
			harness.AwaitHead(t, mirror, client)
			client.Subscribe("logs").ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
		})
	}
}

func TestSecretsGoToTheMirrorNodeAlone(t *testing.T) {
	t.Parallel()
	const secret = "s3cr3t"
	mirror := harness.NewTokenMirror(t)
	keyed := httptest.NewServer(http.StripPrefix("/"+secret, mirror.Node))
	defer keyed.Close()
	withKeys := strings.Replace(keyed.URL, "//", "//user:"+secret+"@", 1) + "/" + secret
	relay := harness.Serve(t, mirror, "LOG_LEVEL=debug", "MIRROR_NODE_TIMEOUT=1s",
		"MIRROR_NODE_URL="+withKeys+","+keyed.URL+"/"+secret, "RPC_UPSTREAM_URL="+withKeys+"?key="+secret,
		"MIRROR_NODE_AUTH_HEADER=Bearer "+secret, "MIRROR_NODE_URL_HEADER_X_API_KEY=key-"+secret)
	client := newDapp(t, mirror, relay).client
	for _, request := range mirror.Requests(simnet.AllRoutes) {
		if request.Header.Get("Authorization") != "Bearer "+secret || request.Header.Get("X-Api-Key") != "key-"+secret {
			t.Fatalf("%s came with %v", request.URL, request.Header)
		}
	}

	var shown []string
	look := func() {
		for _, reply := range []harness.Frame{client.Call("eth_getBlockByHash", harness.IdleTopic(0), false), client.Call("eth_call")} {
			harness.ExpectError(t, reply, harness.CodeNoAnswer, "")
			shown = append(shown, reply.Text)
		}
		relay.AwaitReadiness(http.StatusServiceUnavailable, "mirror node")
		for _, path := range []string{"/health/readiness", "/metrics"} {
			_, body := relay.Get(path)
			shown = append(shown, body)
		}
	}
	for _, fault := range []simnet.Fault{{Status: http.StatusUnauthorized, Body: "bad key " + secret}, {Body: secret}, {Cut: true}} {
		mend := mirror.Inject(fault)
		look()
		mend()
	}
	keyed.Close()
	look()
	relay.Stop()

	harness.ExpectWords(t, relay.Output(), "status 401", "connection refused")
	for _, text := range append(shown, relay.Output()) {
		for _, form := range []string{secret, base64.StdEncoding.EncodeToString([]byte("user:" + secret))} {
			if at := strings.Index(text, form); at >= 0 {
				t.Errorf("a secret shows in %.400s", text[max(0, at-200):])
			}
		}
	}
}

func TestLogsAreNotReadFromANodeThatIsBehind(t *testing.T) {
	first, second, relay := startPair(t)
	second.Rewind(0)
	first.MineLogs(simnet.Transfer(simnet.Address(1), simnet.Address(2), simnet.Address(3), 5))
	client := relay.Dial(t)
	harness.AwaitHead(t, first, client)

	first.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Status: http.StatusBadGateway})
	all := map[string]any{"fromBlock": "0x0", "toBlock": "0x1"}
	if reply := client.Call("eth_getLogs", all); reply.Code() != -32020 {
		t.Errorf("got %s, want an error rather than a part", reply.Text)
	}
	second.CatchUp()
	if reply := client.Call("eth_getLogs", all); len(harness.Decode[[]any](t, reply.Result)) != 1 {
		t.Errorf("got %s, want the log", reply.Text)
	}
}

func TestAnotherChainIsAnOutage(t *testing.T) {
	t.Parallel()
	for name, blocks := range map[string]int{"shorter": 2, "as long": 5, "far longer": 50} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			first, other := harness.NewTokenMirror(t), harness.NewTokenMirror(t)
			for range 5 {
				first.Mine()
			}
			relay := harness.Serve(t, first, "MIRROR_NODE_URL="+first.URL+","+other.URL, "MIRROR_NODE_OUTAGE_LIMIT=1s")
			client := relay.Dial(t)
			harness.AwaitHead(t, first, client)
			client.Subscribe("newHeads")
			for range blocks {
				other.Mine()
			}

			mend := first.Inject(simnet.Fault{Status: http.StatusBadGateway})
			relay.AwaitReadiness(http.StatusServiceUnavailable, "another chain")
			if frame := client.Next(); frame.Code() != -32611 {
				t.Fatalf("got %s, want an abort", frame.Text)
			}
			mend()
			relay.AwaitReadiness(http.StatusOK, "")
		})
	}
}
