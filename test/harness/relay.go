package harness

import (
	"net/http"
	"strings"
	"syscall"
	"testing"
)

// ChainID is the chain id that [Serve] sets.
const ChainID = "298"

// Relay is a running relay.
type Relay struct {
	*Process
	URL        string // of its sockets, if it takes any
	MetricsURL string // of the port with /metrics and /health, without a path
}

// Serve starts "subrelay serve" on a mirror node. Unless the settings say
// otherwise, it polls every 50 ms with no request budget.
func Serve(t testing.TB, mirror *Mirror, settings ...string) *Relay {
	t.Helper()
	return Launch(t, []string{"serve"}, append([]string{
		"MIRROR_NODE_URL=" + mirror.URL,
		"CHAIN_ID=" + ChainID,
		"WS_POLLING_INTERVAL=50ms",
		"MIRROR_NODE_RATE_LIMIT=0",
	}, settings...)...)
}

// Launch starts a relay with any arguments on free ports, and waits until it
// listens. Unless the test has waited for its end, it must exit with 0 on SIGTERM.
func Launch(t testing.TB, args []string, settings ...string) *Relay {
	t.Helper()
	base := []string{"WEB_SOCKET_PORT=0", "WEB_SOCKET_HTTP_PORT=0", "SERVER_PORT=0", "LOG_FORMAT=json"}
	r := &Relay{Process: Command(t, args, append(base, settings...)...)}
	r.MetricsURL = "http://" + r.Addr("metrics") // the last to be announced
	if r.Listens("websocket") {
		r.URL = "ws://" + r.Addr("websocket")
	}
	t.Cleanup(func() {
		if !r.awaited {
			r.Stop()
		}
	})
	return r
}

// Addr returns the host and port of a server: "websocket", "metrics" or "http".
func (r *Relay) Addr(server string) string {
	r.t.Helper()
	return r.Await(announcement(server) + `,"addr":"([^"]+)"`)[1]
}

// Listens reports whether the relay has started a server.
func (r *Relay) Listens(server string) bool {
	return strings.Contains(r.Output(), announcement(server))
}

func announcement(server string) string { return `"msg":"listening","server":"` + server + `"` }

// Stop sends SIGTERM and expects the exit code 0.
func (r *Relay) Stop() {
	r.t.Helper()
	r.Signal(syscall.SIGTERM)
	if code := r.Wait(); code != 0 {
		r.t.Errorf("the relay exited with %d, want 0", code)
	}
}

// Get fetches a path from the metrics port.
func (r *Relay) Get(path string) (status int, body string) {
	r.t.Helper()
	resp := Fetch(r.t, nil, http.MethodGet, r.MetricsURL+path, "")
	return resp.Status, resp.Text
}

// AwaitReadiness waits for the readiness probe to give a status with some words.
func (r *Relay) AwaitReadiness(want int, words string) {
	r.t.Helper()
	status, body := 0, ""
	if !poll(func() bool {
		status, body = r.Get("/health/readiness")
		return status == want && strings.Contains(body, words)
	}) {
		r.t.Fatalf("readiness: got %d %s, want %d with %q", status, body, want, words)
	}
}
