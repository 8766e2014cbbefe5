package wsserver

import (
	"context"
	"encoding/json"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

type unencodable struct{}

func (unencodable) MarshalJSON() ([]byte, error) { panic("broken encoder") }

func TestPanicEndsOnlyItsRequest(t *testing.T) {
	var logged strings.Builder
	log := slog.New(slog.NewTextHandler(&logged, nil))
	limiter, collectors := ratelimit.NewMemory(ratelimit.Limits{}), metrics.New("test", "")
	server := New(Config{
		Relay:   relay.New(relay.Config{Limiter: limiter, Metrics: collectors, Log: log}),
		Limiter: limiter, Metrics: collectors, Log: log, MaxMessageSize: 1 << 10, MaxBacklog: 1 << 20,
		Methods: map[string]jsonrpc.Handler{
			"test_run":    func(context.Context, json.RawMessage) (any, error) { panic("broken method") },
			"test_encode": func(context.Context, json.RawMessage) (any, error) { return unencodable{}, nil },
		},
	})
	sockets := httptest.NewServer(server.Sockets())
	defer sockets.Close()
	conn, resp, err := websocket.DefaultDialer.Dial("ws://"+sockets.Listener.Addr().String(), nil)
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	_ = conn.SetReadDeadline(time.Now().Add(30 * time.Second))

	call := func(method string) string { return `{"jsonrpc":"2.0","id":1,"method":"` + method + `"}` }
	const (
		failed   = `{"jsonrpc":"2.0","id":1,"error":{"code":-32603,"message":"Internal error"}}`
		answered = `{"jsonrpc":"2.0","id":1,"result":true}`
	)
	for _, c := range []struct{ message, want string }{
		{call("test_run"), failed},
		{call("test_encode"), failed},
		{"[" + call("test_run") + "," + call("net_listening") + "," + call("test_encode") + "]", "[" + failed + "," + answered + "," + failed + "]"},
		{call("net_listening"), answered},
	} {
		if err := conn.WriteMessage(websocket.TextMessage, []byte(c.message)); err != nil {
			t.Fatal(err)
		}
		if _, got, err := conn.ReadMessage(); string(got) != c.want {
			t.Errorf("%s on a socket: got %s, %v", c.message, got, err)
		}
		posted := httptest.NewRecorder()
		server.Calls().ServeHTTP(posted, httptest.NewRequest(http.MethodPost, "/", strings.NewReader(c.message)))
		if posted.Body.String() != c.want {
			t.Errorf("%s by POST: got %s", c.message, posted.Body)
		}
	}

	conn.Close()
	server.Shutdown(t.Context())
	for _, words := range []string{"broken method", "broken encoder", "panic_test.go"} {
		if !strings.Contains(logged.String(), words) {
			t.Errorf("the log lacks %q", words)
		}
	}
}
