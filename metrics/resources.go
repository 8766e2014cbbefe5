package metrics

import (
	"strconv"

	"github.com/prometheus/client_golang/prometheus"
)

// resources is the collectors of watched resources.
type resources struct {
	watched        prometheus.Gauge
	sourceRequests *prometheus.CounterVec
}

func (m *Metrics) registerResources() {
	m.watched = m.gauge("subrelay_watched_resources", "Distinct resources that have subscribers.").WithLabelValues()
	m.sourceRequests = m.counter("subrelay_source_requests_total",
		"Requests to the sources in RESOURCES_FILE, by resource type; status 0 is no usable answer.", "type", "status")
}

// Watching records that n more resources are watched.
func (m *Metrics) Watching(n int) { m.watched.Add(float64(n)) }

// SourceRequest records a request to the source of a type.
func (m *Metrics) SourceRequest(typeName string, status int) {
	m.sourceRequests.WithLabelValues(typeName, strconv.Itoa(status)).Inc()
}
