package clients

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

const (
	clientsPage = "../../docs/clients.md"
	manualURL   = "ws://127.0.0.1:8546" // where the manual's snippets find the relay
)

// library is a client library, driven by its snippet in the manual. Each snippet
// subscribes to a token's transfers and to blocks, and prints the same lines.
type library struct {
	heading      string
	edits        []string
	resubscribes bool // by itself, after the relay has closed its socket
}

func libraries() []library {
	return []library{
		{heading: "ethers 6"},
		{heading: "ethers 5", edits: []string{`from "ethers"`, `from "ethers5"`}},
		{heading: "viem", resubscribes: true},
		{heading: "web3.js 4"},
		{heading: "Go"},
	}
}

// listener is a running snippet, with a relay and a chain of its own.
type listener struct {
	*harness.Process
	mirror *harness.Mirror
	relay  *harness.Relay
	token  string
}

// listen runs the snippet under a heading on a chain that has the demo's tokens.
func listen(t *testing.T, l library, settings ...string) listener {
	t.Helper()
	mirror, relay := harness.Setup(t, settings...)
	token := simnet.NewMarket(mirror.Node).Tokens()[0].Address
	code := snippet.Read(t, clientsPage).Under(t, l.heading)
	return listener{code.Start(t, append(l.edits, manualURL, relay.URL)...), mirror, relay, token}
}

// expectCleanExit expects the snippet to say why its socket closed, and to end.
func (l listener) expectCleanExit(t *testing.T, reason string) {
	t.Helper()
	l.Await("closed: .*" + reason)
	if code := l.Wait(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestLibrariesListenUntilShutdown(t *testing.T) {
	t.Parallel()
	for _, lib := range libraries() {
		t.Run(lib.heading, func(t *testing.T) {
			l := listen(t, lib)
			l.relay.AwaitMetric(2, harness.ActiveSubscriptions)

			var want []string
			for n := range int64(3) {
				block := l.mirror.Mine(
					simnet.Tx{GasUsed: 30_000, Logs: []simnet.Log{harness.Transfer(harness.TokenB), simnet.Approval(l.token, harness.Alice, harness.Bob, 1)}},
					simnet.Tx{GasUsed: 40_000 + n, Logs: []simnet.Log{simnet.Transfer(l.token, harness.Alice, harness.Bob, 100+n)}},
				)
				want = append(want,
					fmt.Sprintf("block %d", block.Number),
					fmt.Sprintf("transfer of %d to %s at %d used %d gas", 100+n, harness.Bob, block.From.Unix(), 40_000+n))
			}
			for _, line := range want {
				l.Await("(?im)^" + line + "$")
			}

			l.relay.Stop()
			if lib.resubscribes {
				l.expectCleanExit(t, "") // once it has given up; it never tells the reason
			} else {
				l.expectCleanExit(t, "the relay is shutting down")
			}

			// The reads race each other, so the lines come in any order.
			heard, _, _ := strings.Cut(strings.ToLower(l.Output()), "\nclosed: ")
			got := strings.Split(heard, "\n")
			slices.Sort(got)
			if slices.Sort(want); !slices.Equal(got, want) {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestLibrariesSurviveAnExpiry(t *testing.T) {
	t.Parallel()
	for _, lib := range libraries() {
		t.Run(lib.heading, func(t *testing.T) {
			l := listen(t, lib, "WS_SUBSCRIPTION_TTL=3s")
			if !lib.resubscribes {
				l.expectCleanExit(t, "subscription expired")
				if out := l.Output(); strings.Contains(out, "transfer of") || strings.Contains(out, "block ") {
					t.Error("the notice of the expiry was taken for an event")
				}
				return
			}
			l.Await("closed: ")
			// What is mined between two sockets is lost, so mine until something is not.
			harness.Eventually(t, "events on a new socket", func() bool {
				l.mirror.MineLogs(harness.Transfer(l.token))
				l.mirror.AwaitTicks(4)
				return strings.Contains(l.Output(), "transfer of 5 ") && strings.Contains(l.Output(), "block ")
			})
		})
	}
}

func TestWscatSnippet(t *testing.T) {
	l := listen(t, library{heading: "wscat"})
	l.relay.AwaitMetric(1, harness.ActiveSubscriptions)
	log := l.mirror.MineLogs(harness.Transfer(l.token)).Logs[0]
	l.Await(`"method":"eth_subscription".*"transactionHash":"` + log.TxHash)
}

func TestEveryClientSnippetIsRun(t *testing.T) {
	want := []string{"wscat"}
	for _, lib := range libraries() {
		want = append(want, lib.heading)
	}
	want = append(want, "Ponder", "Subsquid") // package indexers runs these
	var got []string
	for _, s := range snippet.Read(t, clientsPage) {
		got = append(got, s.Heading)
	}
	if !slices.Equal(got, want) {
		t.Errorf("the page has snippets for %q, and the tests run %q", got, want)
	}
}
