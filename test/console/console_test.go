// Package console tests the console in headless Chromium. This file sets up the
// relays and their chain, and console.test.js uses the page as a person would.
package console

import (
	"context"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/testenv"
	"subrelay/test/harness"
)

// timeout is for all the browser's tests together, on a busy machine.
const timeout = 8 * time.Minute

func TestMain(m *testing.M) { harness.Main(m) }

func TestConsole(t *testing.T) {
	chromium := harness.Chromium(t)
	if _, err := os.Stat("../clients/node_modules"); err != nil {
		testenv.Missing(t, `the clients: run "npm ci" in test/clients`)
	}
	mirror := harness.NewMirror(t)
	serve := func(settings ...string) *harness.Relay {
		return harness.Serve(t, mirror, append(settings, "WS_VALIDATE_ADDRESSES=false")...)
	}
	demo := harness.Launch(t, []string{"demo"})

	proxy := httptest.NewUnstartedServer(nil)
	defer proxy.Close()
	guarded := serve("WS_ALLOWED_ORIGINS=http://" + proxy.Listener.Addr().String())
	proxy.Config.Handler = http.StripPrefix("/relay", httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: guarded.Addr("metrics")}))
	proxy.Start()

	doomed := serve()
	commands := http.NewServeMux()
	commands.Handle("POST /mine", mine(mirror))
	commands.Handle("POST /account", changeAccount(mirror))
	commands.HandleFunc("POST /stop", func(http.ResponseWriter, *http.Request) { doomed.Signal(syscall.SIGTERM) })
	control := httptest.NewServer(commands)
	defer control.Close()

	ctx, cancel := context.WithTimeout(t.Context(), timeout)
	defer cancel()
	cmd := exec.CommandContext(ctx, "node", "console.test.js")
	cmd.WaitDelay = time.Second
	cmd.Env = append(os.Environ(),
		"CHROMIUM="+chromium,
		"CONTROL="+control.URL,
		"RELAY_DOOMED="+doomed.MetricsURL,
		"RELAY_DEMO="+demo.Await(`The console is at (\S+)\n`)[1],
		"RELAY_PLAIN="+serve().MetricsURL,
		"RELAY_TRANSPORTS="+serve(withSSE, "GRAPHQL_ENABLED=true").MetricsURL,
		"RELAY_SSE="+serve(withSSE).MetricsURL,
		"RELAY_TLS="+serve(certificate(t)...).MetricsURL,
		"RELAY_SHORT_TTL="+serve("WS_SUBSCRIPTION_TTL=1s").MetricsURL,
		"RELAY_GUARDED="+guarded.MetricsURL,
		"RELAY_GUARDED_ALLOWED="+proxy.URL+"/relay/",
		"RELAY_NO_SOCKETS="+withoutSockets(t, mirror),
	)
	output, err := cmd.CombinedOutput()
	t.Logf("%s", output)
	if err != nil {
		t.Fatal(err)
	}
}

// mine takes a list of transactions, and answers with the block that holds them.
func mine(mirror *harness.Mirror) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var txs []simnet.Tx
		if err := json.NewDecoder(r.Body).Decode(&txs); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		_ = json.NewEncoder(w).Encode(mirror.Mine(txs...))
	}
}

// changeAccount gives an account, which it creates if need be, the state in the
// request, and perhaps a token.
func changeAccount(mirror *harness.Mirror) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var change struct {
			ID, Token string
			Balance   int64 `json:",string"`
			Held      int64 // of the token
			Deleted   bool
		}
		if err := json.NewDecoder(r.Body).Decode(&change); err != nil {
			http.Error(w, err.Error(), http.StatusBadRequest)
			return
		}
		mirror.AddAccount(change.ID)
		mirror.Update(change.ID, func(s *simnet.State) { s.Balance, s.Deleted = change.Balance, change.Deleted })
		if change.Token != "" {
			mirror.Associate(change.ID, mirror.AddToken(change.Token, simnet.State{}).ID, change.Held)
		}
	}
}

// withoutSockets starts a relay for which [harness.Serve] would wait in vain,
// and returns the URL of its console.
func withoutSockets(t *testing.T, mirror *harness.Mirror) string {
	relay := &harness.Relay{Process: harness.Command(t, []string{"serve"},
		"MIRROR_NODE_URL="+mirror.URL, "CHAIN_ID="+harness.ChainID, "LOG_FORMAT=json",
		"RPC_WS_ENABLED=false", "RPC_HTTP_ENABLED=true", "SERVER_PORT=0", "WEB_SOCKET_HTTP_PORT=0")}
	return "http://" + relay.Addr("metrics")
}

// certificate returns the settings for TLS with package httptest's certificate.
func certificate(t *testing.T) []string {
	server := httptest.NewTLSServer(nil)
	defer server.Close()
	pair := server.TLS.Certificates[0]
	key, err := x509.MarshalPKCS8PrivateKey(pair.PrivateKey)
	if err != nil {
		t.Fatal(err)
	}
	both := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: pair.Certificate[0]})
	both = append(both, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	path := filepath.Join(t.TempDir(), "tls.pem")
	if err := os.WriteFile(path, both, 0o600); err != nil {
		t.Fatal(err)
	}
	return []string{"TLS_CERT_FILE=" + path, "TLS_KEY_FILE=" + path}
}
