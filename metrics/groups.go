package metrics

import (
	"crypto/sha256"
	"encoding/hex"
	"strings"
	"sync"
	"time"

	"github.com/prometheus/client_golang/prometheus"
)

const (
	maxGroupSeries = 100
	maxTagLength   = 200
	otherGroups    = "other"
)

// groups is the collectors of subscriptions and their groups.
type groups struct {
	subscriptions, groupCount *prometheus.GaugeVec
	logPolls, headPolls       prometheus.Gauge
	replays                   prometheus.Gauge
	notifications, aborts     *prometheus.CounterVec
	subscriptionTime          prometheus.Observer
	requests, results         *prometheus.CounterVec

	groupMu sync.Mutex
	named   int // groups with series of their own
	other   *Group
}

func (m *Metrics) registerGroups() {
	m.subscriptions = m.gauge("subrelay_active_subscriptions", "Open subscriptions, by type.", "type")
	m.groupCount = m.gauge("subrelay_active_groups", "Distinct subscriptions, by type.", "type")
	m.logPolls = m.gauge("rpc_websocket_active_polls", "Distinct log filters.").WithLabelValues()
	m.headPolls = m.gauge("rpc_websocket_active_newheads_polls", "Distinct newHeads subscriptions.").WithLabelValues()
	m.replays = m.gauge("subrelay_active_replays", "Subscriptions that are catching up from the past.").WithLabelValues()
	m.notifications = m.counter("subrelay_notifications_total", "Notifications queued for clients, by type.", "type")
	m.aborts = m.counter("subrelay_subscriptions_aborted_total", "Subscriptions that the relay ended, by cause.", "cause")
	m.subscriptionTime = m.histogram("rpc_websocket_subscription_times", "Life of a subscription in seconds.",
		[]float64{0.05, 1, 10, 60, 120, 300, 1200, 3600, 43200, 86400}).WithLabelValues()
	m.requests = m.counter("rpc_websocket_poll_requests_total",
		"Polls made for a group; a shared poll counts for each group that it serves.", "subId", "tag")
	m.results = m.counter("rpc_websocket_poll_received_results", "Polls that returned data for a group.", "subId", "tag")

	m.other = m.series(otherGroups, otherGroups)
}

// Type is the collectors of one subscription type.
type Type struct {
	m             *Metrics
	subscriptions prometheus.Gauge
	groups        []prometheus.Gauge
	notifications prometheus.Counter
}

// Type returns the collectors of the subscription type name.
func (m *Metrics) Type(name string) *Type {
	t := &Type{
		m:             m,
		subscriptions: m.subscriptions.WithLabelValues(name),
		groups:        []prometheus.Gauge{m.groupCount.WithLabelValues(name)},
		notifications: m.notifications.WithLabelValues(name),
	}
	switch name { // Hiero's relay has a gauge for each of these
	case "logs":
		t.groups = append(t.groups, m.logPolls)
	case "newHeads":
		t.groups = append(t.groups, m.headPolls)
	}
	return t
}

// Subscribed records a new subscription.
func (t *Type) Subscribed() { t.subscriptions.Inc() }

// Unsubscribed records the end of a subscription, however it ended.
func (t *Type) Unsubscribed(life time.Duration) {
	t.subscriptions.Dec()
	t.m.subscriptionTime.Observe(life.Seconds())
}

// Notified records n notifications.
func (t *Type) Notified(n int) { t.notifications.Add(float64(n)) }

// Replaying records that n more subscriptions are catching up.
func (m *Metrics) Replaying(n int) { m.replays.Add(float64(n)) }

// Aborted records n subscriptions that the relay ended. The cause must come from a fixed set.
func (m *Metrics) Aborted(cause string, n int) { m.aborts.WithLabelValues(cause).Add(float64(n)) }

// Group is the series of one subscription group.
type Group struct {
	id, tag           string
	requests, results prometheus.Counter
}

func (m *Metrics) series(id, tag string) *Group {
	return &Group{id, tag, m.requests.WithLabelValues(id, tag), m.results.WithLabelValues(id, tag)}
}

// Open records a new group and returns its series. Past maxGroupSeries groups,
// the rest share one pair of series.
func (t *Type) Open(key string) *Group {
	t.addGroups(1)
	m := t.m
	m.groupMu.Lock()
	defer m.groupMu.Unlock()
	if m.named == maxGroupSeries {
		return m.other
	}
	sum := sha256.Sum256([]byte(key))
	m.named++
	return m.series(hex.EncodeToString(sum[:8]), strings.Clone(strings.ToValidUTF8(key[:min(len(key), maxTagLength)], "")))
}

// Close records the end of a group, and removes its series.
func (t *Type) Close(g *Group) {
	t.addGroups(-1)
	m := t.m
	m.groupMu.Lock()
	defer m.groupMu.Unlock()
	if g != m.other {
		m.named--
		m.requests.DeleteLabelValues(g.id, g.tag)
		m.results.DeleteLabelValues(g.id, g.tag)
	}
}

func (t *Type) addGroups(n float64) {
	for _, gauge := range t.groups {
		gauge.Add(n)
	}
}

// Polled records a poll that served n groups which share the series g.
func (g *Group) Polled(n int) { g.requests.Add(float64(n)) }

// Found records that a poll had data for the group.
func (g *Group) Found() { g.results.Inc() }
