package resume

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

const (
	page      = "../../docs/resuming.md"
	manualURL = "ws://127.0.0.1:8546"
)

func forEachListener(t *testing.T, test func(*testing.T, snippet.Snippet)) {
	t.Parallel()
	for _, heading := range []string{"ethers 6", "viem"} {
		t.Run(heading, func(t *testing.T) { test(t, snippet.Read(t, page).Under(t, heading)) })
	}
}

func TestListenersOutliveTheirRelay(t *testing.T) {
	forEachListener(t, func(t *testing.T, code snippet.Snippet) {
		l := newLedger(t, time.Hour, 0)
		token := simnet.NewMarket(l.Node).Tokens()[0].Address
		l.mine(transfers(token, 1)) // before its time
		f := newFront(t, l.serve(t))
		listener := code.Start(t, manualURL, f.url)
		outlive(t, l, f, token, func(logs []simnet.MinedLog) {
			var want []string
			for _, log := range logs {
				amount, _ := strconv.ParseInt(log.Data, 0, 64)
				want = append(want, fmt.Sprintf("transfer of %d in block %d\n", amount, log.BlockNumber))
			}
			listener.Await(want[len(want)-1])
			if got := regexp.MustCompile("transfer of.*\n").FindAllString(listener.Output(), -1); !slices.Equal(got, want) {
				t.Fatalf("got %q, want %q", got, want)
			}
		})
	})
}

func TestListenersStopAtARefusal(t *testing.T) {
	forEachListener(t, func(t *testing.T, code snippet.Snippet) {
		l := newLedger(t, time.Hour, 3)
		listener := code.Start(t, manualURL, l.serve(t, "REPLAY_MAX_BLOCKS=1").URL, "const filter = {", "const filter = { fromBlock: 1,")
		listener.Await("the oldest block allowed is 2")
		if listener.Wait() == 0 {
			t.Error("it ended as if all was well")
		}
	})
}

func TestManualsTailCommandOnTheDemo(t *testing.T) {
	t.Parallel()
	demo := harness.Launch(t, []string{"demo"})
	demo.AwaitReadiness(200, "")
	command := snippet.Read(t, page).Under(t, "subrelay tail")
	tail := command.Start(t, "subrelay tail", binary()+" tail", manualURL, demo.URL)
	tail.Await(`"event":"Transfer","args":\{[^}]*"value":"\d{7,}"\}\}\n`)
	tail.Await("caught up; now live")
}
