package deploy

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/gorilla/websocket"

	"subrelay/test/harness"
)

// proxy is nginx with the fleet's configuration, on a socket file before one relay.
type proxy struct {
	t   *testing.T
	dir string
}

func startProxy(t *testing.T, relay *harness.Relay) proxy {
	t.Helper()
	p := proxy{t, t.TempDir()}
	var scratch string
	for _, name := range []string{"client_body", "proxy", "fastcgi", "uwsgi", "scgi"} {
		scratch += fmt.Sprintf("%s_temp_path %s;\n", name, filepath.Join(p.dir, name))
	}
	conf := read(t, root, "deploy/nginx/nginx.conf")
	conf = strings.NewReplacer(
		"listen 8546", "listen unix:"+filepath.Join(p.dir, "socket"),
		"relay:8546", relay.Addr("websocket"),
		"/dev/stdout", filepath.Join(p.dir, "access.log"),
		"worker_connections 32768", "worker_connections 64",
		find(t, `(resolver .*;)`, conf), scratch+"access_log off;",
	).Replace(conf)
	path := filepath.Join(p.dir, "nginx.conf")
	check(t, os.WriteFile(path, []byte(conf), 0o600))

	tool, err := exec.LookPath("nginx")
	if err != nil {
		tool = "/usr/sbin/nginx" // which is not on every user's path
	}
	harness.Start(t, command(t, p.dir, tool, "-c", path, "-e", filepath.Join(p.dir, "error.log"), "-g",
		fmt.Sprintf("daemon off; master_process off; pid %[1]s/pid; error_log %[1]s/error.log info;", p.dir)))
	harness.Eventually(t, "nginx to listen", func() bool {
		conn, err := p.dial(t.Context(), "", "")
		return err == nil && conn.Close() == nil
	})
	return p
}

func (p proxy) dial(ctx context.Context, _, _ string) (net.Conn, error) {
	return new(net.Dialer).DialContext(ctx, "unix", filepath.Join(p.dir, "socket"))
}

// ask sends a request for events from a page.
func (p proxy) ask(method, path, body string) (status int, header http.Header, events *bufio.Scanner) {
	p.t.Helper()
	req, err := http.NewRequestWithContext(p.t.Context(), method, "http://relay.example"+path, strings.NewReader(body))
	check(p.t, err)
	req.Header = http.Header{"Accept": {"text/event-stream"}, "Content-Type": {"application/json"}, "Origin": {"https://app.example"}}
	client := http.Client{Timeout: harness.Patience, Transport: &http.Transport{DialContext: p.dial, DisableKeepAlives: true}}
	resp, err := client.Do(req)
	check(p.t, err)
	p.t.Cleanup(func() { resp.Body.Close() })
	return resp.StatusCode, resp.Header, bufio.NewScanner(resp.Body)
}

func expectLine(t *testing.T, events *bufio.Scanner, words string) {
	t.Helper()
	for events.Scan() {
		if strings.Contains(events.Text(), words) {
			return
		}
	}
	t.Fatalf("no line has %s: %v", words, events.Err())
}

func TestNginx(t *testing.T) {
	t.Parallel()
	mirror := harness.NewTokenMirror(t)
	relay := harness.Serve(t, mirror, "SSE_ENABLED=true", "GRAPHQL_ENABLED=true", "AUTH_JWT_SECRET="+harness.Secret)
	relay.AwaitReadiness(http.StatusOK, "")
	p, token := startProxy(t, relay), harness.Token(t, "alice", nil)

	_, _, events := p.ask(http.MethodGet, "/sse/logs?access_token="+token, "")
	expectLine(t, events, "event: checkpoint")
	_, _, results := p.ask(http.MethodPost, "/graphql", `{"query":"subscription { logs { transactionHash } }"}`)
	sub := harness.Connect(t, harness.Dial(t, &websocket.Dialer{NetDialContext: p.dial}, "ws://relay.example")).Subscribe("logs")
	relay.AwaitMetric(3, harness.ActiveSubscriptions)
	block := mirror.MineLogs(harness.Transfer(harness.TokenA))
	expectLine(t, events, block.Logs[0].TxHash)
	expectLine(t, results, block.Logs[0].TxHash)
	sub.ExpectLogs(block.Logs...)

	relay.Kill()
	status, header, events := p.ask(http.MethodGet, "/sse/logs?access_token="+token, "")
	expect(t, "the status for an EventSource", status, http.StatusOK)
	expect(t, "its type", header.Get("Content-Type"), "text/event-stream")
	expect(t, "its origin", header.Get("Access-Control-Allow-Origin"), "https://app.example")
	expectLine(t, events, "retry: ")
	status, _, _ = p.ask(http.MethodGet, "/graphql?access_token="+token, "")
	expect(t, "the status for others", status, http.StatusBadGateway)

	harness.Eventually(t, "both failures to be logged", func() bool {
		log := read(t, p.dir, "access.log")
		return strings.Contains(log, "GET /sse/logs 200") && strings.Contains(log, "GET /graphql 502")
	})
	for _, log := range []string{"access.log", "error.log"} {
		expect(t, "a token in "+log, strings.Contains(read(t, p.dir, log), token), false)
	}
}
