package harness

import (
	"net/http/httptest"
	"testing"

	"subrelay/internal/source/simnet"
)

// Mirror is a simulated mirror node on a loopback port.
type Mirror struct {
	*simnet.Node
	*httptest.Server
	t testing.TB
}

// NewMirror serves a new chain.
func NewMirror(t testing.TB) *Mirror { return ServeMirror(t, simnet.New()) }

// ServeMirror serves a given node, such as a replica or one with a history.
func ServeMirror(t testing.TB, node *simnet.Node) *Mirror {
	m := &Mirror{Node: node, Server: httptest.NewServer(node), t: t}
	t.Cleanup(m.Close)
	return m
}

// AwaitRequests waits until n more requests have arrived for some routes.
func (m *Mirror) AwaitRequests(routes simnet.Route, n int) {
	m.t.Helper()
	want := m.Count(routes) + n
	Eventually(m.t, "requests to the mirror node", func() bool { return m.Count(routes) >= want })
}

// AwaitTicks waits for n polling intervals of a relay, which asks for the head
// once in each.
func (m *Mirror) AwaitTicks(n int) {
	m.t.Helper()
	m.AwaitRequests(simnet.RouteBlocks, n)
}

// AwaitFaults waits until every injected fault is used up.
func (m *Mirror) AwaitFaults() {
	m.t.Helper()
	Eventually(m.t, "the faults to strike", func() bool { return m.PendingFaults() == 0 })
}
