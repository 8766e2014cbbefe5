package edge_test

import (
	"bufio"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/gorilla/websocket"

	"subrelay/internal/auth"
	"subrelay/internal/event"
	"subrelay/internal/parts"
	"subrelay/internal/source/budget"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/internal/transport/edge"
	"subrelay/metrics"
	"subrelay/ratelimit"
	"subrelay/relay"
	"subrelay/wsserver"
)

// lines is a whole transport. GET /logs?params={} streams one subscription, with a
// line for each result: its cursor and its JSON.
type lines struct {
	edge  *edge.Edge
	relay *relay.Relay
}

func (l lines) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	caller, release, refusal := l.edge.Admit(r)
	if refusal != nil {
		http.Error(w, refusal.Err.Error(), refusal.Status)
		return
	}
	defer release()
	ctx, ok := l.edge.Authorize(r.Context(), caller)
	if !ok {
		http.Error(w, "send a token", http.StatusUnauthorized)
		return
	}
	ctx, end := context.WithCancelCause(ctx)
	defer end(nil)
	out := l.edge.NewOutbox(edge.ResponseConn(w), caller.IP, func(string) { end(errors.New("too slow")) })
	defer l.edge.Track(out, func() { end(errors.New("shutting down")) })()

	client := l.relay.Accept(caller.IP, nil)
	if caller.Identity != nil {
		_ = client.Authenticate(caller.Identity) // a new client can become anyone
	}
	stream := &lineStream{Stream: out.NewStream(lineFramer{}), end: end}
	name, params := strings.TrimPrefix(r.URL.Path, "/"), json.RawMessage(r.FormValue("params"))
	if _, err := client.Stream(ctx, name, params, func(string) event.Receiver { return stream }); err != nil {
		end(err)
	} else {
		out.Send([]byte("subscribed\n"), nil)
		stream.Release()
	}

	<-ctx.Done()
	client.Close()
	out.Finish(fmt.Appendln(nil, context.Cause(ctx)), time.Second, nil)
	out.Wait()
}

type lineStream struct {
	edge.Stream
	end context.CancelCauseFunc
}

func (s *lineStream) Abort(cause event.Cause) {
	s.end(fmt.Errorf("aborted: %s, resumable: %t", cause.Label(), cause.Resumable()))
}

type lineFramer struct{}

func (lineFramer) Size(results []event.Result) (size int) {
	const framing = 36
	for _, result := range results {
		size += framing + len(result.JSON)
	}
	return size
}

func (lineFramer) Frame(dst []byte, result *event.Result) (head, body []byte, tail string) {
	return fmt.Appendf(dst, "%s ", result.Cursor), result.JSON, "\n"
}

// newRelay returns a relay that follows node, and ends subscriptions after ttl.
func newRelay(node *simnet.Node, limiter ratelimit.Limiter, ttl time.Duration) *relay.Relay {
	const interval, settleWindow = 20 * time.Millisecond, time.Second
	log := slog.New(slog.DiscardHandler)
	client := mirror.New(mirror.Config{
		URLs: []*url.URL{{Scheme: "http", Host: "node.invalid"}}, Log: log, Transport: node.Transport(),
		Timeout: 5 * time.Second, SettleWindow: settleWindow, Budget: budget.New(0),
		Observe: func(string, int, time.Duration) {},
	})
	sources := parts.Sources{Chain: chain.New(client, chain.Config{PollInterval: interval, SettleWindow: settleWindow}), Store: &store.Store{}}
	return relay.New(relay.Config{
		Parts: sources.Parts, Limiter: limiter, Metrics: metrics.New("test", "test"), Log: log,
		PollInterval: interval, BatchSize: 20, TTL: ttl,
	})
}

const secret = "a secret of at least thirty-two bytes"

// site serves the toy transport beside the sockets. It takes two connections.
type site struct {
	t              *testing.T
	node           *simnet.Node
	server         *wsserver.Server
	lines, sockets *httptest.Server
}

func newSite(t *testing.T, ttl time.Duration) *site {
	var limits ratelimit.Limits
	limits.Slots[ratelimit.Connection].PerIP = ratelimit.Limit{Name: "CONNECTIONS", Max: 2}
	limiter, log := ratelimit.NewMemory(limits), slog.New(slog.DiscardHandler)
	tokens, err := auth.NewVerifier(t.Context(), auth.Config{Secret: secret})
	if err != nil {
		t.Fatal(err)
	}
	s := &site{t: t, node: simnet.New()}
	s.node.Mine()
	r := newRelay(s.node, limiter, ttl)
	var running sync.WaitGroup
	running.Go(func() { r.Run(t.Context()) })
	t.Cleanup(running.Wait)

	s.server = wsserver.New(wsserver.Config{
		Relay: r, Limiter: limiter, Metrics: metrics.New("test", "test"), Log: log, Tokens: tokens, AuthRequired: true,
		AllowedOrigins: []string{"https://app.example"}, MaxBacklog: 1 << 20,
	})
	s.lines, s.sockets = httptest.NewServer(lines{s.server.Shared().Edge, r}), httptest.NewServer(s.server.Sockets())
	t.Cleanup(s.lines.Close)
	t.Cleanup(s.sockets.Close)
	return s
}

// get asks for logs with a valid token, unless header has another.
func (s *site) get(header http.Header) (status int, body *bufio.Reader) {
	s.t.Helper()
	token, err := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{"sub": "alice"}).SignedString([]byte(secret))
	if err != nil {
		s.t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(s.t.Context(), 30*time.Second)
	s.t.Cleanup(cancel)
	req, err := http.NewRequestWithContext(ctx, http.MethodGet, s.lines.URL+"/logs?params=%7B%7D", nil)
	if err != nil {
		s.t.Fatal(err)
	}
	req.Header.Set("Authorization", "Bearer "+token)
	for name := range header {
		req.Header.Set(name, header.Get(name))
	}
	resp, err := s.lines.Client().Do(req)
	if err != nil {
		s.t.Fatal(err)
	}
	s.t.Cleanup(func() { resp.Body.Close() })
	return resp.StatusCode, bufio.NewReader(resp.Body)
}

func (s *site) subscribe() *bufio.Reader {
	s.t.Helper()
	status, body := s.get(nil)
	if line, err := body.ReadString('\n'); line != "subscribed\n" {
		s.t.Fatalf("got status %d and %q, %v", status, line, err)
	}
	return body
}

func (s *site) dial() *websocket.Conn {
	s.t.Helper()
	conn, resp, err := websocket.DefaultDialer.Dial("ws://"+s.sockets.Listener.Addr().String(), nil)
	if err != nil {
		s.t.Fatal(err)
	}
	resp.Body.Close()
	s.t.Cleanup(func() { conn.Close() })
	_ = conn.SetReadDeadline(time.Now().Add(30 * time.Second))
	return conn
}

func expectEnd(t *testing.T, body io.Reader, want string) {
	t.Helper()
	if got, err := io.ReadAll(body); string(got) != want+"\n" || err != nil {
		t.Errorf("the stream ends with %q, %v; want %q", got, err, want)
	}
}

func TestANewTransportSharesAdmission(t *testing.T) {
	s := newSite(t, 0)
	expect := func(header http.Header, want int) {
		t.Helper()
		if status, _ := s.get(header); status != want {
			t.Errorf("with %v: got status %d, want %d", header, status, want)
		}
	}
	expect(http.Header{"Origin": {"https://other.example"}}, http.StatusForbidden)
	expect(http.Header{"Authorization": {"Bearer nonsense"}}, http.StatusUnauthorized)
	expect(http.Header{"Authorization": {""}}, http.StatusUnauthorized)
	expect(http.Header{"Origin": {"https://app.example"}}, http.StatusOK)
	s.dial() // which takes the other slot
	expect(nil, http.StatusTooManyRequests)
}

func TestANewTransportGetsResultsWithTheirCursors(t *testing.T) {
	s := newSite(t, 0)
	body := s.subscribe()
	transfer := func(amount int64) simnet.Log {
		return simnet.Transfer(simnet.Address(1), simnet.Address(2), simnet.Address(3), amount)
	}
	block := s.node.MineLogs(transfer(1001), transfer(1002))
	var last event.Cursor
	for _, amount := range []int64{1001, 1002} {
		line, err := body.ReadString('\n')
		text, result, _ := strings.Cut(line, " ")
		if !json.Valid([]byte(result)) || !strings.Contains(result, simnet.Word(amount)) {
			t.Fatalf("got %q, %v; want the transfer of %d", line, err, amount)
		}
		var cursor event.Cursor
		if err := cursor.UnmarshalText([]byte(text)); err != nil {
			t.Fatal(err)
		}
		if cursor.Block != block.Number || cursor == last || cursor.Later(last) != cursor {
			t.Errorf("the cursor is %#v after %#v, want a later one in block %d", cursor, last, block.Number)
		}
		last = cursor
	}
}

func TestANewTransportGetsTheCauseOfAnAbort(t *testing.T) {
	expectEnd(t, newSite(t, 100*time.Millisecond).subscribe(), "aborted: ttl, resumable: true")
}

func TestANewTransportIsDrainedWithTheSockets(t *testing.T) {
	s := newSite(t, 0)
	body, socket := s.subscribe(), s.dial()
	var draining sync.WaitGroup
	draining.Go(func() { s.server.Shutdown(t.Context()) })
	expectEnd(t, body, "shutting down")
	if _, _, err := socket.ReadMessage(); !websocket.IsCloseError(err, websocket.CloseGoingAway) {
		t.Errorf("the socket ends with %v", err)
	}
	draining.Wait()

	_, body = s.get(nil)
	if got, _ := io.ReadAll(body); !strings.HasSuffix(string(got), "shutting down\n") {
		t.Errorf("a latecomer got %q", got)
	}
}
