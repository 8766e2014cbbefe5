package indexers

import (
	"fmt"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"subrelay/test/harness"
)

func TestPonder(t *testing.T) {
	t.Parallel()
	for _, transport := range []string{"http", "websocket"} {
		t.Run(transport, func(t *testing.T) {
			t.Parallel()
			// Apart, since Ponder is slow to widen a range that it has narrowed.
			t.Run("wide", func(t *testing.T) { testPonder(t, transport, wideChain) })
			t.Run("dense", func(t *testing.T) { testPonder(t, transport, denseChain) })
		})
	}
}

func testPonder(t *testing.T, transport string, history func() *chain) {
	project := newProject(t)
	if err := os.CopyFS(project.dir, os.DirFS("ponder")); err != nil {
		t.Fatal(err)
	}
	c := history()
	relay := serve(t, c)
	endpoint := fmt.Sprintf("rpc: %q", "http://"+relay.Addr("http"))
	if transport == "websocket" {
		endpoint = fmt.Sprintf("rpc: %q, ws: %[1]q", relay.URL)
	}
	project.configure("ponder.config.ts", "Ponder", fmt.Sprintf("rpc: %q", manualURL), endpoint)

	ponder := project.node("node_modules/.bin/ponder", "start", "--debug", "--schema=test", "--hostname=127.0.0.1", "--port="+freePort(t))
	await(t, ponder, "the end of the backfill", func() bool { return strings.Contains(ponder.Output(), "endpoint=/ready") })
	if !strings.Contains(ponder.Output(), "Updated eth_getLogs range") {
		t.Error("the backfill met no limit")
	}
	port := regexp.MustCompile(`Created HTTP server port=(\d+)`).FindStringSubmatch(ponder.Output())
	if port == nil {
		t.Fatal("Ponder did not name its port")
	}
	stored := func() []string {
		text := harness.Fetch(t, nil, http.MethodGet, "http://127.0.0.1:"+port[1]+"/transfers", "").Text
		return strings.Split(strings.TrimSpace(text), "\n")
	}
	if transport == "websocket" {
		relay.AwaitMetric(1, "subrelay_active_subscriptions")
	}

	for range 2 {
		c.goOn()
		want := c.lines(false)
		var got []string
		await(t, ponder, "the newest transfer", func() bool {
			got = stored()
			return slices.Contains(got, want[len(want)-1])
		})
		expectLines(t, got, want)
	}
}

// freePort returns a port to try. If it is taken by then, Ponder picks another.
func freePort(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}
