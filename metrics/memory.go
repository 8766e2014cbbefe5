package metrics

import "github.com/prometheus/client_golang/prometheus"

// WatchMemory exports the bytes of one kind that clients make the relay hold.
func (m *Metrics) WatchMemory(kind string, bytes func() int) {
	m.factory.NewGaugeFunc(prometheus.GaugeOpts{
		Name: "subrelay_memory_bytes", Help: "Heap bytes that clients make the relay hold, as counted against WS_MEMORY_LIMIT.",
		ConstLabels: prometheus.Labels{"kind": kind},
	}, func() float64 { return float64(bytes()) })
}

// WatchLargestIP exports the bytes of the IP that makes the relay hold most.
func (m *Metrics) WatchLargestIP(bytes func() int) {
	m.gaugeFunc("subrelay_memory_largest_ip_bytes", "The most heap bytes that one IP makes the relay hold, as counted against WS_MEMORY_LIMIT_PER_IP.",
		func() float64 { return float64(bytes()) })
}
