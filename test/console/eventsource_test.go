package console

import (
	"fmt"
	"net"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strconv"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const withSSE = "SSE_ENABLED=true"

// listener is an EventSource with no code of its own for reconnecting. The logs that
// are mined for it have the amounts 1, 2, 3 and so on.
type listener struct {
	*harness.Process
	t      *testing.T
	mirror *harness.Mirror
	mined  int
}

// listen returns once the browser has had its first checkpoint.
func listen(t *testing.T, mirror *harness.Mirror, relay *harness.Relay) *listener {
	page := httptest.NewServer(harness.AnswerWith(http.StatusOK, "<!doctype html>"))
	t.Cleanup(page.Close)
	browser := harness.Browse(t, "eventsource.js", page.URL, "http://"+relay.Addr("websocket")+"/sse/logs?address="+harness.TokenA)
	l := &listener{Process: browser, t: t, mirror: mirror}
	l.Await(`(?m)^checkpoint `)
	return l
}

// mine adds a block with two logs for the listener, and another token's between them.
func (l *listener) mine() {
	l.mirror.MineLogs(
		simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, int64(l.mined+1)),
		harness.Transfer(harness.TokenB),
		simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, int64(l.mined+2)))
	l.mined += 2
}

func (l *listener) lines(pattern string) [][]string {
	return regexp.MustCompile(`(?m)^`+pattern+`\n`).FindAllStringSubmatch(l.Output(), -1)
}

// expectAll expects every log so far, once and in order.
func (l *listener) expectAll() {
	l.t.Helper()
	l.Await(fmt.Sprintf(`(?m)^log %d\n`, l.mined))
	for i, line := range l.lines(`log (.*)`) {
		if line[1] != strconv.Itoa(i+1) {
			l.t.Fatalf("log %s came in place of log %d", line[1], i+1)
		}
	}
}

func TestEventSourceMissesNothingThroughAKill(t *testing.T) {
	mirror := harness.NewTokenMirror(t)
	relay := harness.Serve(t, mirror, withSSE)
	_, port, _ := net.SplitHostPort(relay.Addr("websocket"))
	l := listen(t, mirror, relay)

	for range 2 { // the first time, it has had only a checkpoint
		relay.Kill()
		l.mine()
		relay = harness.Serve(t, mirror, withSSE, "WEB_SOCKET_PORT="+port)
		l.expectAll()
		l.mine()
		l.expectAll()
	}
}

func TestEventSourceMissesNothingThroughAnExpiry(t *testing.T) {
	mirror := harness.NewTokenMirror(t)
	l := listen(t, mirror, harness.Serve(t, mirror, withSSE, "WS_SUBSCRIPTION_TTL=2s"))

	const expiry = `abort .*-32611.*WS_SUBSCRIPTION_TTL.*`
	for range 2 { // the first time, it has had only a checkpoint
		before := len(l.lines(expiry))
		harness.Eventually(t, "an expiry", func() bool { return len(l.lines(expiry)) > before })
		l.mine()
		l.expectAll()
		l.mine()
		l.expectAll()
	}
}
