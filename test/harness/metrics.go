package harness

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
)

// Metrics that the tests of several subjects read.
const (
	ActiveSockets       = "rpc_websocket_active_connections"
	ActiveSubscriptions = "subrelay_active_subscriptions"
	ActiveGroups        = "subrelay_active_groups"
	MethodCalls         = "rpc_websocket_method_counter"
	MirrorErrors        = "rpc_relay_mirror_node_http_error_code_count"
)

// Metrics holds the value of each series, by its name and labels as Prometheus
// writes them.
type Metrics map[string]float64

// Metrics scrapes the relay.
func (r *Relay) Metrics() Metrics {
	r.t.Helper()
	status, text := r.Get("/metrics")
	if status != http.StatusOK {
		r.t.Fatalf("/metrics: status %d: %s", status, text)
	}
	metrics := Metrics{}
	for line := range strings.Lines(text) {
		if strings.HasPrefix(line, "#") {
			continue
		}
		space := strings.LastIndexByte(line, ' ')
		value, err := strconv.ParseFloat(strings.TrimSpace(line[space+1:]), 64)
		if err != nil {
			r.t.Fatalf("/metrics: %q: %v", line, err)
		}
		metrics[line[:space]] = value
	}
	return metrics
}

// Select returns a metric's series that have all the labels, each `name="value"`.
func (m Metrics) Select(name string, labels ...string) Metrics {
	selected := Metrics{}
	for series, value := range m {
		metric, has, _ := strings.Cut(series, "{")
		lacks := func(label string) bool { return !strings.Contains(","+has, ","+label) }
		if metric == name && !slices.ContainsFunc(labels, lacks) {
			selected[series] = value
		}
	}
	return selected
}

// Sum adds up the series that [Metrics.Select] would return.
func (m Metrics) Sum(name string, labels ...string) (sum float64) {
	for _, value := range m.Select(name, labels...) {
		sum += value
	}
	return sum
}

// AwaitMetric waits until a metric has series with the labels, and they add up to want.
func (r *Relay) AwaitMetric(want float64, name string, labels ...string) {
	r.t.Helper()
	var got Metrics
	if !poll(func() bool {
		got = r.Metrics().Select(name, labels...)
		return len(got) > 0 && got.Sum(name) == want
	}) {
		r.t.Fatalf("%s%v: got %v, want a sum of %v", name, labels, got, want)
	}
}
