// Package metrics holds the relay's Prometheus collectors.
//
// A metric that Hiero's relay also has keeps its name and labels, spelling
// included, so that dashboards carry over. No client can grow a label set
// without bound: see [Type.Open] and maxIPs.
package metrics

import (
	"net/http"
	"strconv"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/prometheus/client_golang/prometheus/promhttp"
)

// Metrics is the collectors of one relay, in a registry of their own.
type Metrics struct {
	registry *prometheus.Registry
	factory  promauto.Factory

	clients
	groups
	late
	resources

	mirrorResponse  *prometheus.HistogramVec
	mirrorErrors    *prometheus.CounterVec
	mirrorBadFields *prometheus.CounterVec
}

// New returns the collectors of a relay of the given version and network.
func New(version, network string) *Metrics {
	m := &Metrics{registry: prometheus.NewRegistry()}
	m.factory = promauto.With(m.registry)
	m.registry.MustRegister(collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	m.gauge("subrelay_build_info", "Always 1; the labels describe this relay.", "version", "network").
		WithLabelValues(version, network).Set(1)

	m.mirrorResponse = m.histogram("rpc_relay_mirror_response",
		"Time of a mirror node request in milliseconds, by route; status 0 is no usable answer.",
		[]float64{5, 10, 25, 50, 100, 250, 500, 1000, 2500, 5000, 10000, 30000}, "method", "statusCode")
	m.mirrorErrors = m.counter("rpc_relay_mirror_node_http_error_code_count",
		"Mirror node requests that did not succeed, by route; status 0 is no usable answer.", "method", "statusCode")
	m.mirrorErrors.WithLabelValues("blocks", "0") // so that the first error is an increase
	m.mirrorBadFields = m.counter("subrelay_mirror_bad_fields_total",
		"Fields of the mirror node's rows that were unreadable, and were mended or left zero.", "route", "field")
	m.mirrorBadFields.WithLabelValues("contracts/results", "amount") // the likeliest
	m.registerClients()
	m.registerGroups()
	m.registerLate()
	m.registerResources()
	return m
}

// Handler serves the metrics.
func (m *Metrics) Handler() http.Handler {
	return promhttp.HandlerFor(m.registry, promhttp.HandlerOpts{})
}

// MirrorRequest records a request to the mirror node.
func (m *Metrics) MirrorRequest(route string, status int, took time.Duration) {
	code := strconv.Itoa(status)
	m.mirrorResponse.WithLabelValues(route, code).Observe(milliseconds(took))
	if status/100 != 2 && status != http.StatusNotModified {
		m.mirrorErrors.WithLabelValues(route, code).Inc()
	}
}

// MirrorBadField records an unreadable field in a row from the mirror node.
func (m *Metrics) MirrorBadField(route, field string) {
	m.mirrorBadFields.WithLabelValues(route, field).Inc()
}

// WatchHead exports the newest block seen, and the lag of the slowest live feed.
func (m *Metrics) WatchHead(head func() (number uint64, at time.Time), lag func() time.Duration) {
	m.gaugeFunc("subrelay_head_block", "Number of the newest block seen.", func() float64 {
		number, _ := head()
		return float64(number)
	})
	m.gaugeFunc("subrelay_head_age_seconds", "Time since the end of the newest block seen; 0 before the first.", func() float64 {
		if _, at := head(); !at.IsZero() {
			return time.Since(at).Seconds()
		}
		return 0
	})
	m.gaugeFunc("subrelay_lag_seconds", "How far the slowest live feed is behind the newest block seen.",
		func() float64 { return lag().Seconds() })
}

func (m *Metrics) counter(name, help string, labels ...string) *prometheus.CounterVec {
	return m.factory.NewCounterVec(prometheus.CounterOpts{Name: name, Help: help}, labels)
}

func (m *Metrics) gauge(name, help string, labels ...string) *prometheus.GaugeVec {
	return m.factory.NewGaugeVec(prometheus.GaugeOpts{Name: name, Help: help}, labels)
}

func (m *Metrics) gaugeFunc(name, help string, value func() float64) {
	m.factory.NewGaugeFunc(prometheus.GaugeOpts{Name: name, Help: help}, value)
}

func (m *Metrics) histogram(name, help string, buckets []float64, labels ...string) *prometheus.HistogramVec {
	return m.factory.NewHistogramVec(prometheus.HistogramOpts{Name: name, Help: help, Buckets: buckets}, labels)
}

func milliseconds(d time.Duration) float64 { return d.Seconds() * 1000 }
