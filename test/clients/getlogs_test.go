package clients

import (
	"fmt"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

func TestQueryFilterReadsAContractsWholeHistory(t *testing.T) {
	t.Parallel()
	const day, days = 24 * time.Hour, 6 * 365
	first := time.Now().Add(-days * day)
	mirror := harness.ServeMirror(t, simnet.NewAt(first))
	var want string
	for n := range days {
		logs := []simnet.Log{harness.Transfer(harness.TokenB)}
		if n%500 == 1 {
			logs = append(logs, simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 1), harness.Transfer(harness.TokenA))
			want += fmt.Sprint(" ", n+1)
		}
		mirror.MineAt(first.Add(time.Duration(n)*day), simnet.Tx{Logs: logs})
	}
	relay := harness.Serve(t, mirror, harness.WithHTTP, "MIRROR_NODE_RATE_LIMIT=40", "WS_POLLING_INTERVAL=500ms")

	snippet.Node(t, "ethers6-history.js", "http://"+relay.Addr("http"), harness.TokenA).Await("blocks" + want + "\n")
	if n := mirror.Count(simnet.RouteAnyLogs); n > 2 {
		t.Errorf("made %d requests for logs, want one for the contract and one for the head at most", n)
	}
}
