package indexers

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"subrelay/test/harness"
)

func TestSubsquid(t *testing.T) {
	t.Parallel()
	t.Run("receipts", func(t *testing.T) { runSubsquid(t, busyChain, true) })
	// Only without receipts, which have the logs, does it call eth_getLogs.
	t.Run("dense", func(t *testing.T) {
		relay := runSubsquid(t, denseChain, false)
		if relay.Metrics().Sum("rpc_websocket_method_counter", `method="eth_getLogs"`) == 0 {
			t.Error("the backfill did not call eth_getLogs")
		}
	})
}

func runSubsquid(t *testing.T, history func() *chain, withReceipts bool) *harness.Relay {
	project := newProject(t)
	c := history()
	relay := serve(t, c)
	edits := []string{manualURL, "http://" + relay.Addr("http")}
	if !withReceipts {
		edits = append(edits, "transaction: { gasUsed: true, status: true },", "")
	}
	project.configure("processor.js", "Subsquid", edits...)
	program, err := filepath.Abs("subsquid.js")
	if err != nil {
		t.Fatal(err)
	}
	squid := project.node(program, "processor.js")

	expectAllStored := func() {
		t.Helper()
		head := fmt.Sprintf("stored block %d\n", c.node.Head().Number)
		await(t, squid, head, func() bool { return strings.Contains(squid.Output(), head) })
		var got []string
		for line := range strings.Lines(squid.Output()) {
			if transfer, ok := strings.CutPrefix(line, "transfer "); ok {
				got = append(got, strings.TrimSpace(transfer))
			}
		}
		expectLines(t, got, c.lines(withReceipts))
	}
	expectAllStored()
	c.goOn()
	expectAllStored()
	return relay
}
