package server

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const (
	callsByIP    = "rpc_websocket_method_by_ip_counter"
	groupPolls   = "rpc_websocket_poll_requests_total"
	groupResults = "rpc_websocket_poll_received_results"
	refusals     = "subrelay_refusals_total"
)

func TestHealth(t *testing.T) {
	mirror, relay := harness.Setup(t)
	mirror.AwaitTicks(2)
	for path, want := range map[string]int{
		"/health/liveness":  http.StatusOK,
		"/health/readiness": http.StatusOK,
		"/health/other":     http.StatusNotFound,
	} {
		if status, body := relay.Get(path); status != want {
			t.Errorf("%s: %d %s, want %d", path, status, body, want)
		}
	}
}

func TestMetricsFollowASubscription(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode)
		client := relay.Dial(t)
		sub := client.Subscribe("logs", object{"address": harness.TokenA})
		sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA), harness.Transfer(harness.TokenA)).Logs...)
		mirror.MineLogs(harness.Transfer(harness.TokenB))

		for _, name := range []string{harness.ActiveSockets, harness.ActiveSubscriptions, harness.ActiveGroups, "rpc_websocket_active_polls", groupResults} {
			relay.AwaitMetric(1, name)
		}
		relay.AwaitMetric(2, "subrelay_notifications_total")
		relay.AwaitMetric(2, "subrelay_head_block")
		harness.Eventually(t, "polls without data", func() bool { return relay.Metrics().Sum(groupPolls, `tag="logs`) > 2 })
		relay.AwaitMetric(1, groupResults, `tag="logs`)

		sub.Unsubscribe()
		relay.AwaitMetric(1, "rpc_websocket_subscription_times_count")
		for _, verb := range []string{"subscribe", "unsubscribe"} {
			method := `method="eth_` + verb + `"`
			relay.AwaitMetric(1, harness.MethodCalls, method)
			relay.AwaitMetric(1, callsByIP, method, `ip="127.0.0.1"`)
			relay.Await(`"msg":"` + verb + `","ip":"127.0.0.1".*` + sub.ID)
		}
		for _, name := range []string{groupPolls, groupResults} {
			if left := relay.Metrics().Select(name, `tag="logs`); len(left) > 0 {
				t.Errorf("series outlived their group: %v", left)
			}
		}

		client.Close()
		relay.AwaitMetric(0, harness.ActiveSockets)
		relay.AwaitMetric(1, "rpc_websocket_connection_duration_seconds_count")
	})
}

func TestMetricsShowAFailingMirrorNode(t *testing.T) {
	mirror, relay := harness.Setup(t)
	sub := relay.Dial(t).Subscribe("logs")
	sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)

	mirror.Inject(simnet.Fault{Times: 2, Status: http.StatusBadGateway})
	relay.AwaitMetric(2, harness.MirrorErrors, `statusCode="502"`)
	relay.AwaitMetric(2, "rpc_relay_mirror_response_count", `statusCode="502"`)

	mend := mirror.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Status: http.StatusServiceUnavailable})
	block := mirror.MineAt(time.Now().Add(time.Minute), simnet.Tx{Logs: []simnet.Log{harness.Transfer(harness.TokenA)}})
	harness.Eventually(t, "a minute of lag", func() bool { return relay.Metrics().Sum("subrelay_lag_seconds") >= 60 })
	mend()
	sub.ExpectLogs(block.Logs...)
	relay.AwaitMetric(0, "subrelay_lag_seconds")
}

func TestClientsCannotGrowLabelSets(t *testing.T) {
	_, relay := harness.Setup(t, "LIMITS=off", trustLoopback)
	const many = 300
	// Each round brings new IPs, method names and filters, more than have series.
	for n := range 2 {
		var replies []func() harness.Frame
		for i, client := range relay.DialTogether(t, many, func(i int) string { return nthClient(n*many + i) }) {
			replies = append(replies,
				client.Ask(fmt.Sprint("made_up", n*many+i)),
				client.Ask("eth_subscribe", "logs", harness.IdleFilter(n*many+i)))
		}
		for _, reply := range replies {
			reply()
		}
		relay.AwaitMetric(float64((n+1)*many), harness.ActiveGroups)
		metrics := relay.Metrics()
		if n := len(metrics.Select(groupPolls)); n != 101 {
			t.Errorf(`%d series of polls, want those of 100 groups and "other"`, n)
		}
		if n := len(metrics.Select(harness.MethodCalls)); n > 20 {
			t.Errorf("%d series of methods", n)
		}
		for _, name := range []string{callsByIP, "rpc_websocket_active_connections_per_ip"} {
			ips := map[string]bool{}
			for series := range metrics.Select(name) {
				ips[strings.Split(series, `"`)[1]] = true
			}
			if len(ips) == 0 || len(ips) > 256 {
				t.Errorf("%s has %d IPs, want 1 to 256", name, len(ips))
			}
		}
	}
}

func TestNoGoroutineIsLeftBehind(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode, "WS_CONNECTION_LIMIT=20", "MIRROR_NODE_TIMEOUT=1h")
		mirror.Config.SetKeepAlivesEnabled(false) // idle connections have goroutines too
		goroutines := func() float64 { return relay.Metrics().Sum("go_goroutines") }
		mirror.AwaitTicks(2)
		base := goroutines()

		// Sockets end in every state: subscribed, with a poll and a lookup
		// hanging, and refused.
		var clients []*harness.Client
		for i := range 20 {
			client := relay.Dial(t)
			client.Subscribe("logs", harness.IdleFilter(i))
			client.Subscribe("logs", object{"address": harness.TokenA}).ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
			clients = append(clients, client)
		}
		mirror.Inject(simnet.Fault{Route: simnet.RouteAnyLogs | simnet.RouteContract, Hang: true})
		for i, client := range clients {
			client.Ask("eth_subscribe", "logs", object{"address": simnet.Address(i)})
			expectRefusal(t, relay.Dial(t).Next(), "WS_CONNECTION_LIMIT")
		}
		if busy := goroutines(); busy <= base {
			t.Fatalf("%v goroutines under load and %v at rest", busy, base)
		}
		for _, client := range clients {
			client.Close()
		}
		harness.Eventually(t, fmt.Sprint("a return to ", base, " goroutines"), func() bool { return goroutines() <= base })
	})
}
