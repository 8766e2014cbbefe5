package metrics

import "github.com/prometheus/client_golang/prometheus"

// late is the collectors of events that the mirror node shows out of order.
type late struct {
	lateEvents    *prometheus.CounterVec
	unfilledHoles prometheus.Counter
	droppedGroups prometheus.Counter
}

func (m *Metrics) registerLate() {
	m.lateEvents = m.counter("subrelay_late_events_total", "Events that turned up after a feed had passed them, by type.", "type")
	m.Late("logs", 0) // so that the first is an increase
	m.Late("transactionReceipts", 0)
	m.Late("transactions", 0)
	m.droppedGroups = m.counter("subrelay_dropped_chunk_groups_total", "Topic messages whose chunks were not all there within ten minutes.").WithLabelValues()
	m.unfilledHoles = m.counter("subrelay_unfilled_holes_total", "Gaps in a block's log indexes that were still there when it settled.").WithLabelValues()
}

// Late records n events of a subscription type that a feed had passed without.
func (m *Metrics) Late(typeName string, n int) {
	m.lateEvents.WithLabelValues(typeName).Add(float64(n))
}

// UnfilledHole records log indexes that were skipped for good.
func (m *Metrics) UnfilledHole() { m.unfilledHoles.Inc() }

// DroppedChunks records a topic message that was never whole.
func (m *Metrics) DroppedChunks() { m.droppedGroups.Inc() }
