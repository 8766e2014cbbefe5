package metrics

import (
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"
	"github.com/prometheus/client_golang/prometheus"
)

// maxIPs is how many IPs have series at a time. A new one takes the place of
// the one that has been quiet longest.
const maxIPs = 256

// clients is the collectors of sockets, calls and refusals.
type clients struct {
	opened, closed, messages prometheus.Counter
	idleClosed, slowClosed   prometheus.Counter
	totalLimit               prometheus.Counter
	connections              prometheus.Gauge
	connectionTime           prometheus.Observer
	calls, refusals          *prometheus.CounterVec
	rateLimited              *prometheus.CounterVec
	callTime                 *prometheus.HistogramVec
	limits                   *prometheus.GaugeVec

	ipMu            sync.Mutex
	ips             *simplelru.LRU[string, struct{}]
	socketsByIP     map[string]int // bounded by the open sockets
	callsByIP       *prometheus.CounterVec
	ipLimit         *prometheus.CounterVec
	connectionsByIP *prometheus.GaugeVec
}

func (m *Metrics) registerClients() {
	m.opened = m.counter("rpc_websocket_connections_established_total", "Sockets accepted.").WithLabelValues()
	m.closed = m.counter("rpc_websocket_connections_closed_total", "Sockets that have ended.").WithLabelValues()
	m.connections = m.gauge("rpc_websocket_active_connections", "Open sockets.").WithLabelValues()
	m.connectionsByIP = m.gauge("rpc_websocket_active_connections_per_ip", "Open sockets, by IP.", "ip")
	m.connectionTime = m.histogram("rpc_websocket_connection_duration_seconds", "Life of a socket.",
		[]float64{1, 5, 10, 30, 60, 300, 600, 1800, 3600, 7200, 18000, 43200, 86400}).WithLabelValues()

	m.messages = m.counter("rpc_websocket_messages_received_total", "Messages from clients.").WithLabelValues()
	m.calls = m.counter("rpc_websocket_method_counter", "Calls, by method.", "method")
	m.callsByIP = m.counter("rpc_websocket_method_by_ip_counter", "Calls, by IP and method.", "ip", "method")
	m.callTime = m.histogram("rpc_websocket_message_duration_miliseconds", "Time to answer a call, by method.",
		[]float64{1, 5, 25, 100, 250, 500, 1000, 2500, 5000, 10000, 60000}, "method")
	m.calls.WithLabelValues("eth_subscribe")
	m.calls.WithLabelValues("eth_unsubscribe")

	m.limits = m.gauge("subrelay_limit", "The value of each limit, by setting; 0 is off.", "limit")
	m.refusals = m.counter("subrelay_refusals_total", "Refusals, by the setting of the limit reached.", "limit")
	m.totalLimit = m.counter("rpc_websocket_total_connection_limit_enforced", "Sockets refused by WS_CONNECTION_LIMIT.").WithLabelValues()
	m.ipLimit = m.counter("rpc_websocket_total_connection_limit_by_ip_enforced", "Sockets refused by WS_CONNECTION_LIMIT_PER_IP.", "ip")
	m.rateLimited = m.counter("rpc_relay_ip_rate_limit", "Calls refused by WS_REQUEST_RATE_PER_IP.", "methodName")
	m.idleClosed = m.counter("rpc_websocket_total_connection_limit_by_ttl_enforced", "Sockets closed as idle.").WithLabelValues()
	m.slowClosed = m.counter("subrelay_slow_readers_total", "Connections cut off for being too far behind, by WS_MAX_BACKLOG or a memory limit.").WithLabelValues()

	m.socketsByIP = map[string]int{}
	m.ips, _ = simplelru.NewLRU(maxIPs, func(ip string, _ struct{}) { // fails for no size above 0
		m.callsByIP.DeletePartialMatch(prometheus.Labels{"ip": ip})
		m.ipLimit.DeleteLabelValues(ip)
		m.connectionsByIP.DeleteLabelValues(ip)
	})
}

// forIP runs update while ip is sure to be among those that have series.
func (m *Metrics) forIP(ip string, sockets int, update func()) {
	m.ipMu.Lock()
	defer m.ipMu.Unlock()
	m.ips.Add(ip, struct{}{})
	if m.socketsByIP[ip] += sockets; m.socketsByIP[ip] == 0 {
		delete(m.socketsByIP, ip)
		m.connectionsByIP.DeleteLabelValues(ip)
	} else {
		m.connectionsByIP.WithLabelValues(ip).Set(float64(m.socketsByIP[ip]))
	}
	update()
}

// Connected records a new socket.
func (m *Metrics) Connected(ip string) {
	m.opened.Inc()
	m.forIP(ip, 1, m.connections.Inc)
}

// Disconnected records the end of a socket.
func (m *Metrics) Disconnected(ip string, life time.Duration) {
	m.closed.Inc()
	m.connectionTime.Observe(life.Seconds())
	m.forIP(ip, -1, m.connections.Dec)
}

// ClosedIdle records a socket closed for doing nothing.
func (m *Metrics) ClosedIdle() { m.idleClosed.Inc() }

// ClosedSlow records a reader that was cut off.
func (m *Metrics) ClosedSlow() { m.slowClosed.Inc() }

// Message records a message from a client.
func (m *Metrics) Message() { m.messages.Inc() }

// Call records a call. The method must come from a fixed set, never from a client.
func (m *Metrics) Call(ip, method string, took time.Duration) {
	m.calls.WithLabelValues(method).Inc()
	m.callTime.WithLabelValues(method).Observe(milliseconds(took))
	m.forIP(ip, 0, func() { m.callsByIP.WithLabelValues(ip, method).Inc() })
}

// Limit exports the value of a limit, named by its setting.
func (m *Metrics) Limit(name string, value int) {
	m.limits.WithLabelValues(name).Set(float64(value))
	m.refusals.WithLabelValues(name)
}

// Refused records that a limit, named by its setting, turned ip's call or socket away.
func (m *Metrics) Refused(limit, ip, method string) {
	m.refusals.WithLabelValues(limit).Inc()
	switch limit { // Hiero's relay has a counter for each of these
	case "WS_CONNECTION_LIMIT":
		m.totalLimit.Inc()
	case "WS_CONNECTION_LIMIT_PER_IP":
		m.forIP(ip, 0, func() { m.ipLimit.WithLabelValues(ip).Inc() })
	case "WS_REQUEST_RATE_PER_IP":
		m.rateLimited.WithLabelValues(method).Inc()
	}
}
