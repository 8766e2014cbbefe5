package server

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/test/harness"
)

func expectStatus(t *testing.T, got harness.Response, want int) {
	t.Helper()
	if got.Status != want {
		t.Fatalf("got status %d %.300s, want %d", got.Status, got.Text, want)
	}
}

func TestSettingsChooseTheServers(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		settings      []string
		sockets, http bool
	}{
		"default": {nil, true, false},
		"both":    {[]string{harness.WithHTTP}, true, true},
		"HTTP":    {[]string{harness.WithHTTP, "RPC_WS_ENABLED=false"}, false, true},
	} {
		t.Run(name, func(t *testing.T) {
			mirror, relay := harness.Setup(t, c.settings...)
			if relay.Listens("websocket") != c.sockets || relay.Listens("http") != c.http {
				t.Fatalf("want sockets: %v, HTTP: %v", c.sockets, c.http)
			}
			block := mirror.Mine(harness.Payment())
			if c.sockets {
				harness.ExpectFullBlock(t, relay.Dial(t).Call("eth_getBlockByHash", block.Hash, true).Result, block)
			}
			if c.http {
				harness.ExpectFullBlock(t, relay.Post(harness.Request(1, "eth_getBlockByHash", block.Hash, true)).Result, block)
			}
		})
	}
	t.Run("neither", func(t *testing.T) {
		code, output := run(t, "demo", "RPC_WS_ENABLED=false", "SSE_ENABLED=false", "GRAPHQL_ENABLED=false")
		if code != 2 {
			t.Errorf("the exit code is %d, want 2", code)
		}
		harness.ExpectWords(t, output, "RPC_WS_ENABLED", "RPC_HTTP_ENABLED")
	})
}

func TestCallsOverHTTP(t *testing.T) {
	_, relay := harness.Setup(t, harness.WithHTTP, "WS_INPUT_SIZE_LIMIT=4KiB", "WS_BATCH_REQUESTS_MAX_SIZE=3")

	harness.ExpectError(t, relay.Post(harness.Request(1, "eth_subscribe", "newHeads")).Frame, harness.CodeMethodNotFound, "needs a WebSocket")
	harness.ExpectError(t, relay.Post(harness.Request(1, "eth_unsubscribe", "0x1")).Frame, harness.CodeMethodNotFound, "needs a WebSocket")
	harness.ExpectError(t, relay.Post("{").Frame, -32700, "")
	expectStatus(t, relay.Post(`{"jsonrpc":"2.0","method":"eth_chainId"}`), http.StatusNoContent)
	for method, status := range map[string]int{http.MethodGet: http.StatusOK, http.MethodHead: http.StatusOK, http.MethodPut: http.StatusMethodNotAllowed} {
		expectStatus(t, harness.Fetch(t, nil, method, "http://"+relay.Addr("http"), ""), status)
	}
	expectStatus(t, harness.Fetch(t, nil, http.MethodGet, "http://"+relay.Addr("http")+"/metrics", ""), http.StatusMethodNotAllowed)

	if batch := relay.Post(harness.BatchOf(3, "net_version")); len(batch.Batch) != 3 || string(batch.Batch[2].Result) != harness.Quote(harness.ChainID) {
		t.Errorf("a batch got %s", batch.Text)
	}
	harness.ExpectWords(t, relay.Post(harness.BatchOf(4, "net_version")).Text, fmt.Sprint(harness.CodeBatchTooLarge))

	large := relay.Post(harness.Request(1, "eth_chainId", strings.Repeat("a", 4<<10)))
	expectStatus(t, large, http.StatusRequestEntityTooLarge)
	expectRefusal(t, large.Frame, "WS_INPUT_SIZE_LIMIT")
}

func TestHTTPAndSocketsShareTheLimits(t *testing.T) {
	_, relay := harness.Setup(t, harness.WithHTTP, "WS_CONNECTION_LIMIT_PER_IP=1", "WS_REQUEST_RATE_PER_IP=1", "WS_REQUEST_MAX_WAIT=0")
	client := relay.Dial(t)
	refused := relay.Post(harness.Request(1, "eth_chainId"))
	expectStatus(t, refused, http.StatusTooManyRequests)
	expectRefusal(t, refused.Frame, "WS_CONNECTION_LIMIT_PER_IP")

	client.Close()
	relay.AwaitMetric(0, harness.ActiveSockets)
	harness.ExpectWords(t, relay.Post(harness.BatchOf(10, "eth_chainId")).Text, `"result"`, fmt.Sprint(harness.CodeRateLimited), "WS_REQUEST_RATE_PER_IP")
}

func TestTLS(t *testing.T) {
	settings, trust := harness.LoopbackCertificate(t)
	mirror, relay := harness.Setup(t, append(settings, harness.WithHTTP)...)
	call := harness.Request(1, "net_version")

	expectStatus(t, relay.Post(call), http.StatusBadRequest) // in the clear
	harness.ExpectResult(t, harness.Fetch(t, trust, http.MethodPost, "https://"+relay.Addr("http"), call).Frame, harness.Quote(harness.ChainID))

	client := harness.Connect(t, harness.Dial(t, &websocket.Dialer{TLSClientConfig: trust}, "wss://"+relay.Addr("websocket")))
	client.Subscribe("logs").ExpectLogs(mirror.Mine(harness.Payments(150)...).Logs...)
	relay.Stop()
	client.ExpectClose(websocket.CloseGoingAway)
}

func TestBadCertificateStopsStartUp(t *testing.T) {
	t.Parallel()
	absent := filepath.Join(t.TempDir(), "absent.pem")
	for _, settings := range [][]string{{"TLS_CERT_FILE=" + absent}, {"TLS_CERT_FILE=" + absent, "TLS_KEY_FILE=" + absent}} {
		code, output := run(t, "demo", settings...)
		if code != 2 {
			t.Errorf("%v: the exit code is %d, want 2", settings, code)
		}
		harness.ExpectWords(t, output, "TLS_KEY_FILE")
	}
}

func TestOrigins(t *testing.T) {
	t.Parallel()
	for setting, origins := range map[string]map[string]bool{
		"": {"https://any.example": true, "null": true},
		"https://App.example, https://*.dapp.example:443": {
			"":                                  true, // not a browser
			"https://app.example":               true,
			"https://a.dapp.example":            true,
			"http://app.example":                false,
			"https://app.example:8443":          false,
			"https://app.example.other.example": false,
			"https://notdapp.example":           false,
			"null":                              false,
		},
	} {
		relay := harness.Serve(t, harness.NewTokenMirror(t), harness.WithHTTP, "WS_ALLOWED_ORIGINS="+setting)
		for origin, allowed := range origins {
			t.Logf("%q under %q", origin, setting)
			header := "Origin: " + origin
			post := relay.Post(harness.Request(1, "eth_chainId"), header)
			preflight := harness.Fetch(t, nil, http.MethodOptions, "http://"+relay.Addr("http"), "", header)
			if !allowed {
				upgrade := harness.Fetch(t, nil, http.MethodGet, "http://"+relay.Addr("websocket"), "", header, "Connection: Upgrade", "Upgrade: websocket")
				for _, refusal := range []harness.Response{post, preflight, upgrade} {
					expectStatus(t, refusal, http.StatusForbidden)
					harness.ExpectWords(t, refusal.Text, "WS_ALLOWED_ORIGINS")
				}
				continue
			}
			relay.Dial(t, header).ExpectNothingElse()
			expectStatus(t, post, http.StatusOK)
			expectStatus(t, preflight, http.StatusNoContent)
			for _, answer := range []harness.Response{post, preflight} {
				if got := answer.Header.Get("Access-Control-Allow-Origin"); got != origin {
					t.Errorf("the answer allows the origin %q", got)
				}
			}
		}
	}
}

func TestSlowHeadersTimeOut(t *testing.T) {
	mirror, relay := harness.Setup(t, harness.WithHTTP)
	sub := relay.Dial(t).Subscribe("logs")

	var conns []net.Conn
	for _, server := range []string{"websocket", "http", "metrics"} {
		conn, err := net.Dial("tcp", relay.Addr(server))
		if err != nil {
			t.Fatal(err)
		}
		defer conn.Close()
		_ = conn.SetDeadline(time.Now().Add(harness.Patience))
		fmt.Fprint(conn, "GET / HTTP/1.1\r\nHost: relay\r\n")
		conns = append(conns, conn)
	}
	for _, conn := range conns {
		if _, err := io.ReadAll(conn); err != nil {
			t.Errorf("%s did not hang up: %v", conn.RemoteAddr(), err)
		}
	}
	// The deadline for its headers does not outlive a socket's handshake.
	sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)
}
