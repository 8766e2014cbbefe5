package metrics_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"subrelay/metrics"
)

// wantSeries checks how many lines of a scrape begin with each prefix.
func wantSeries(t *testing.T, m *metrics.Metrics, want map[string]int) {
	t.Helper()
	w := httptest.NewRecorder()
	m.Handler().ServeHTTP(w, httptest.NewRequestWithContext(t.Context(), http.MethodGet, "/metrics", nil))
	for prefix, n := range want {
		if got := strings.Count(w.Body.String(), "\n"+prefix); got != n {
			t.Errorf("%d lines begin with %q, want %d", got, prefix, n)
		}
	}
}

func TestSeriesByIPAreBounded(t *testing.T) {
	m := metrics.New("test", "test")
	for n := range 600 {
		ip := fmt.Sprint("ip", n)
		m.Connected(ip)
		m.Call(ip, "eth_subscribe", time.Millisecond)
		m.Refused("WS_CONNECTION_LIMIT_PER_IP", ip, "")
	}
	wantSeries(t, m, map[string]int{
		"rpc_websocket_method_by_ip_counter{":                      256,
		"rpc_websocket_active_connections_per_ip{":                 256,
		"rpc_websocket_total_connection_limit_by_ip_enforced{":     256,
		`rpc_websocket_method_counter{method="eth_subscribe"} 600`: 1,
	})
	for n := range 600 {
		m.Disconnected(fmt.Sprint("ip", n), time.Second)
	}
	wantSeries(t, m, map[string]int{"rpc_websocket_active_connections_per_ip{": 0, "rpc_websocket_active_connections 0\n": 1})
}

func TestSeriesOfGroupsAreBoundedAndEndWithThem(t *testing.T) {
	m := metrics.New("test", "test")
	logs := m.Type("logs")
	for range 2 {
		var groups []*metrics.Group
		for n := range 300 {
			groups = append(groups, logs.Open(fmt.Sprint(n, "\"\n", strings.Repeat("é", 500))))
		}
		wantSeries(t, m, map[string]int{"rpc_websocket_poll_requests_total{": 101, "rpc_websocket_active_polls 300\n": 1})
		for _, g := range groups {
			logs.Close(g)
		}
		wantSeries(t, m, map[string]int{ // the series for all others stay
			"rpc_websocket_poll_requests_total{": 1, "rpc_websocket_poll_received_results{": 1, "rpc_websocket_active_polls 0\n": 1,
		})
	}
}
