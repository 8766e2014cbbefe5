package wsserver

import (
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/gorilla/websocket"

	"subrelay/internal/jsonrpc"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
)

// newPacedServer returns a server at which requests wait for up to 10 s.
func newPacedServer(rate, connections int) *Server {
	limits := ratelimit.Limits{Requests: ratelimit.Limit{Name: "RATE", Max: rate}}
	limits.Slots[ratelimit.Connection].PerIP = ratelimit.Limit{Name: "CONNECTIONS", Max: connections}
	limiter, collectors, log := ratelimit.NewMemory(limits), metrics.New("test", ""), slog.New(slog.DiscardHandler)
	taking := func(d time.Duration) jsonrpc.Handler {
		return func(ctx context.Context, _ json.RawMessage) (any, error) {
			select {
			case <-time.After(d):
			case <-ctx.Done():
			}
			return true, nil
		}
	}
	large := strings.Repeat("a", 1<<10)
	return New(Config{
		Relay:   relay.New(relay.Config{Limiter: limiter, Metrics: collectors, Log: log}),
		Limiter: limiter, Metrics: collectors, Log: log,
		MaxMessageSize: 1 << 20, MaxBacklog: 16 << 20, MaxBatchSize: 1000, MaxWait: 10 * time.Second,
		Methods: map[string]jsonrpc.Handler{
			"now": taking(0), "quick": taking(time.Millisecond), "second": taking(time.Second), "hour": taking(time.Hour),
			"large": func(context.Context, json.RawMessage) (any, error) { return large, nil },
		},
	})
}

// pipeListener accepts the pipes that it is sent.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error { close(l); return nil }
func (pipeListener) Addr() net.Addr { return &net.TCPAddr{} }

// pipeClient is a socket without a network, which works in a synctest bubble.
type pipeClient struct {
	*websocket.Conn
	replies chan string // closed after the error that ends it
}

func dialPipe(t *testing.T, s *Server) pipeClient {
	t.Helper()
	ours, theirs := net.Pipe()
	listener, server := make(pipeListener, 1), &http.Server{Handler: s.Sockets(), ReadHeaderTimeout: time.Second}
	listener <- theirs
	go func() { _ = server.Serve(listener) }()
	dialer := websocket.Dialer{NetDial: func(string, string) (net.Conn, error) { return ours, nil }}
	conn, resp, err := dialer.Dial("ws://relay.invalid", nil)
	if err != nil {
		t.Fatal(err)
	}
	resp.Body.Close()
	t.Cleanup(func() { conn.Close(); server.Close() })

	c := pipeClient{conn, make(chan string, 20_000)}
	conn.SetPongHandler(func(string) error { c.replies <- "pong"; return nil })
	go func() {
		defer close(c.replies)
		for {
			_, reply, err := conn.ReadMessage()
			if err != nil {
				c.replies <- err.Error()
				return
			}
			c.replies <- string(reply)
		}
	}()
	return c
}

func callOf(id int, method string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":%q}`, id, method)
}

func batchOf(n int, method string) string {
	return "[" + strings.Repeat(callOf(1, method)+",", n-1) + callOf(1, method) + "]"
}

// send makes n calls, each padded with spaces. A failure shows in the replies.
func (c pipeClient) send(n int, method string, padding int) {
	for id := range n {
		_ = c.WriteMessage(websocket.TextMessage, []byte(callOf(id, method)+strings.Repeat(" ", padding)))
	}
}

func (c pipeClient) expect(t *testing.T, n int, words string) {
	t.Helper()
	for i := range n {
		if reply := <-c.replies; !strings.Contains(reply, words) {
			t.Fatalf("reply %d of %d is %q, want %q", i, n, reply, words)
		}
	}
}

func expectElapsed(t *testing.T, since time.Time, want time.Duration) {
	t.Helper()
	if took := time.Since(since); (took - want).Abs() > time.Millisecond {
		t.Errorf("it took %v, want %v", took, want)
	}
}

func TestRequestsWaitTheirTurnInOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c, began := dialPipe(t, newPacedServer(10, 0)), time.Now()
		c.send(20, "now", 0)
		c.expect(t, 20, "result")
		c.send(105, "now", 0)
		c.expect(t, 5, `-32005,"message":"Too many requests, rate limit exceeded: RATE is 10"`)
		expectElapsed(t, began, 0)
		for id := range 100 {
			c.expect(t, 1, fmt.Sprintf(`"id":%d,"result"`, id))
			expectElapsed(t, began, time.Duration(id+1)*100*time.Millisecond)
		}
	})
}

func TestAClientThatGoesGivesBackItsTurns(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, began := newPacedServer(10, 0), time.Now()
		c := dialPipe(t, s)
		c.send(120, "now", 0)
		synctest.Wait()
		c.Close()
		synctest.Wait()

		c = dialPipe(t, s)
		c.send(1, "now", 0)
		c.expect(t, 1, "result")
		expectElapsed(t, began, 100*time.Millisecond)

		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		post(ctx, s, batchOf(120, "now"))
		post(t.Context(), s, callOf(1, "now"))
		expectElapsed(t, began, 1100*time.Millisecond)
	})
}

func TestAPingIsAnsweredBehindSlowCalls(t *testing.T) {
	for name, c := range map[string]struct {
		calls, padding, refused int
		took                    time.Duration
	}{
		"that wait":     {1000, 0, 0, 0},
		"that overflow": {maxUnansweredMessages + 100, 0, 100, inboxPause},
		"that are long": {20, 512 << 10, 4, inboxPause},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				client, began := dialPipe(t, newPacedServer(0, 0)), time.Now()
				client.send(c.calls, "hour", c.padding)
				client.expect(t, c.refused, "rate limit")
				_ = client.WriteMessage(websocket.PingMessage, nil)
				client.expect(t, 1, "pong")
				expectElapsed(t, began, c.took)
				client.expect(t, c.calls-c.refused, "result")
			})
		})
	}
}

func TestAFloodOfQuickCallsIsSlowedAndNotRefused(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := dialPipe(t, newPacedServer(0, 0))
		c.send(2*maxUnansweredMessages, "quick", 0)
		c.expect(t, 2*maxUnansweredMessages, "result")
	})
}

func TestTextMustBeUTF8(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		c := dialPipe(t, newPacedServer(0, 0))
		_ = c.WriteMessage(websocket.BinaryMessage, []byte("\"\xff\""))
		c.expect(t, 1, "-32700")
		_ = c.WriteMessage(websocket.TextMessage, []byte("\"\xff\""))
		c.expect(t, 1, "close 1007")
	})
}

func post(ctx context.Context, s *Server, message string) *httptest.ResponseRecorder {
	w := httptest.NewRecorder()
	s.Calls().ServeHTTP(w, httptest.NewRequestWithContext(ctx, http.MethodPost, "/", strings.NewReader(message)))
	return w
}

func expectPosted(t *testing.T, w *httptest.ResponseRecorder, status, results, limited int) {
	t.Helper()
	body := w.Body.String()
	gotResults, gotLimited := strings.Count(body, `"result"`), strings.Count(body, "rate limit")
	if w.Code != status || gotResults != results || gotLimited != limited {
		t.Errorf("status %d, %d results, %d refusals; want %d, %d, %d", w.Code, gotResults, gotLimited, status, results, limited)
	}
	if after := w.Header().Get("Retry-After"); (after != "") != (limited > 0) {
		t.Errorf("Retry-After is %q", after)
	}
}

func TestBatchesOverHTTP(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, began := newPacedServer(200, 0), time.Now()
		expectPosted(t, post(t.Context(), s, batchOf(1000, "now")), http.StatusOK, 1000, 0)
		expectElapsed(t, began, 3*time.Second)

		s = newPacedServer(10, 0)
		var first sync.WaitGroup
		first.Go(func() { expectPosted(t, post(t.Context(), s, batchOf(100, "now")), http.StatusOK, 100, 0) })
		synctest.Wait()
		expectPosted(t, post(t.Context(), s, batchOf(30, "now")), http.StatusTooManyRequests, 0, 30)
		expectPosted(t, post(t.Context(), s, batchOf(200, "now")), http.StatusOK, 20, 180)
		first.Wait()
	})
}

func TestABatchsReplyIsBounded(t *testing.T) {
	s := newPacedServer(0, 0)
	s.maxBatchReply = 64 << 10
	body := post(t.Context(), s, batchOf(200, "large")).Body.String()
	results, refused := strings.Count(body, `"result"`), strings.Count(body, "response too large")
	if results < 60 || results > 65+batchConcurrency || results+refused != 200 {
		t.Errorf("%d results and %d refusals", results, refused)
	}
}

func TestHTTPRequestsWaitForAConnection(t *testing.T) {
	for method, want := range map[string]int{"second": 30, "hour": 5} {
		synctest.Test(t, func(t *testing.T) {
			s, answers := newPacedServer(0, 5), make(chan *httptest.ResponseRecorder)
			for range 30 {
				go func() { answers <- post(t.Context(), s, callOf(1, method)) }()
			}
			served := 0
			for range 30 {
				if w := <-answers; w.Code == http.StatusOK {
					served++
				} else if w.Code != http.StatusTooManyRequests || w.Header().Get("Retry-After") == "" {
					t.Errorf("got %d %v", w.Code, w.Header())
				}
			}
			if served != want {
				t.Errorf("%s: %d served, want %d", method, served, want)
			}
		})
	}
}
