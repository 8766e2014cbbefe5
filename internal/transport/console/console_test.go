package console

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/go-chi/chi/v5"
)

func get(cfg Config, host, path string) *httptest.ResponseRecorder {
	routes := chi.NewRouter()
	Mount(routes, cfg)
	request, answer := httptest.NewRequest(http.MethodGet, path, nil), httptest.NewRecorder()
	request.Host = host
	routes.ServeHTTP(answer, request)
	return answer
}

func TestPolicyTakesOnlyAPlainNameFromTheHost(t *testing.T) {
	t.Parallel()
	cfg := Config{Socket: &Socket{Scheme: "wss", Port: 8546}}
	for host, want := range map[string]string{
		"127.0.0.1:8547":      "127.0.0.1",
		"Relay-1.example":     "relay-1.example",
		"[::1]:8547":          "*",
		"my_relay:8547":       "*",
		"":                    "*",
		"a;script-src":        "*",
		"a 'unsafe-inline' b": "*",
		"a,default-src:8547":  "*",
	} {
		got := get(cfg, host, "/").Header().Get("Content-Security-Policy")
		if got != basePolicy+" wss://"+want+":8546" {
			t.Errorf("Host %q: got %q, want the host %s", host, got, want)
		}
	}
}

func TestPolicyAllowsNoSocketIfTheRelayTakesNone(t *testing.T) {
	t.Parallel()
	if got := get(Config{}, "localhost", "/").Header().Get("Content-Security-Policy"); got != basePolicy {
		t.Errorf("got %q", got)
	}
}

func TestOnlyThePagesFilesAreServed(t *testing.T) {
	t.Parallel()
	for path, want := range map[string]int{
		"/console/main.js":       http.StatusOK,
		"/console/missing.js":    http.StatusNotFound,
		"/console/":              http.StatusNotFound,
		"/console/..":            http.StatusNotFound,
		"/console/../console.go": http.StatusNotFound,
	} {
		if got := get(Config{}, "localhost", path).Code; got != want {
			t.Errorf("%s: got %d, want %d", path, got, want)
		}
	}
}
