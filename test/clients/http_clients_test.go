package clients

import (
	"fmt"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

func TestLibrariesBatchAndListenOverHTTP(t *testing.T) {
	t.Parallel()
	for program, usesFilter := range map[string]bool{"ethers6-http.js": true, "viem-http.js": true, "web3-http.js": false} {
		t.Run(program, func(t *testing.T) {
			mirror, relay := harness.Setup(t, harness.WithHTTP)
			var want string
			for range 10 {
				want += "block " + mirror.MineLogs(harness.Transfer(harness.TokenA)).Hash + "\n"
			}
			harness.AwaitHead(t, mirror, relay.Dial(t))
			client := snippet.Node(t, program, "http://"+relay.Addr("http"), harness.TokenA)
			client.Await(want)
			if usesFilter {
				relay.AwaitMetric(1, harness.ActiveSubscriptions)
			}

			// The second round would show a repeat of the first.
			for round := range int64(2) {
				for _, value := range []int64{100 + round, 200 + round} {
					mirror.MineLogs(harness.Transfer(harness.TokenB), simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 1), simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, value))
					want += fmt.Sprintf("transfer of %d\n", value)
				}
				mineUntil(t, mirror, func() bool { return len(client.Output()) >= len(want) })
			}
			if got := client.Output(); got != want {
				t.Errorf("got\n%swant\n%s", got, want)
			}
		})
	}
}

func TestEthersStartsManyListenersAtOnce(t *testing.T) {
	t.Parallel()
	const listeners = 500
	for _, transport := range []string{"http", "websocket"} {
		t.Run(transport, func(t *testing.T) {
			mirror, relay := harness.Setup(t, harness.WithHTTP)
			url := relay.URL
			if transport == "http" {
				url = "http://" + relay.Addr("http")
			}
			client := snippet.Node(t, "ethers6-many.js", url, harness.TokenA, fmt.Sprint(listeners))
			relay.AwaitMetric(listeners, harness.ActiveSubscriptions)

			var logs []simnet.Log
			for n := int64(1); n <= listeners; n++ {
				logs = append(logs, simnet.Transfer(harness.TokenA, harness.Alice, fmt.Sprintf("0x%040x", n), n))
			}
			mirror.MineLogs(logs...)
			mineUntil(t, mirror, func() bool { return strings.Count(client.Output(), "\n") >= listeners })
			for n := 1; n <= listeners; n++ {
				if line := fmt.Sprintf("listener %d heard %[1]d\n", n); strings.Count(client.Output(), line) != 1 {
					t.Fatalf("want %q once", line)
				}
			}
		})
	}
}

// mineUntil keeps the chain going, since ethers polls its filters only when it
// sees a new block.
func mineUntil(t *testing.T, mirror *harness.Mirror, done func() bool) {
	t.Helper()
	harness.Eventually(t, "the client to hear of the transfers", func() bool {
		mirror.Mine()
		mirror.AwaitTicks(4)
		return done()
	})
}
