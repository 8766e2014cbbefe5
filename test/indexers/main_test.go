// Package indexers runs real indexers against the built relay, configured as
// the manual shows, with the default settings on both sides.
package indexers

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/testkit/testenv"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	node22      = "../../bin/node-22/bin/node"
	clientsPage = "../../docs/clients.md"
	manualURL   = "http://127.0.0.1:7546" // where the manual's snippets find the relay

	// patience allows for a backfill on a busy machine. Only a failing test uses it up.
	patience = 4 * time.Minute
)

// serve starts a relay with the default limits, polling interval and request budget.
func serve(t *testing.T, c *chain) *harness.Relay {
	t.Helper()
	mirror := harness.ServeMirror(t, c.node)
	relay := harness.Launch(t, []string{"serve"}, "MIRROR_NODE_URL="+mirror.URL, "CHAIN_ID="+harness.ChainID, "RPC_HTTP_ENABLED=true")
	relay.AwaitReadiness(200, "")
	return relay
}

// project is a folder for an indexer, in which it finds its packages.
type project struct {
	t   *testing.T
	dir string
}

func newProject(t *testing.T) project {
	t.Helper()
	packages, err := filepath.Abs("node_modules")
	if err != nil {
		t.Fatal(err)
	}
	if _, err := os.Stat(packages); err != nil {
		testenv.Missing(t, `the indexers: run "npm ci" in test/indexers`)
	}
	if _, err := os.Stat(node22); err != nil {
		testenv.Missing(t, `Node.js 22: run "make tools"`)
	}
	p := project{t, t.TempDir()}
	if err := os.Symlink(packages, filepath.Join(p.dir, "node_modules")); err != nil {
		t.Fatal(err)
	}
	p.write("package.json", `{"type": "module"}`)
	return p
}

func (p project) write(name, text string) {
	p.t.Helper()
	if err := os.WriteFile(filepath.Join(p.dir, name), []byte(text), 0o600); err != nil {
		p.t.Fatal(err)
	}
}

// configure writes the manual's snippet under a heading to a file.
func (p project) configure(name, heading string, edits ...string) {
	p.t.Helper()
	p.write(name, snippet.Read(p.t, clientsPage).Under(p.t, heading).Edited(p.t, edits...))
}

// node runs Node.js 22. It inherits no environment, in which an indexer could
// find a database or a proxy.
func (p project) node(args ...string) *harness.Process {
	p.t.Helper()
	node, err := filepath.Abs(node22)
	if err != nil {
		p.t.Fatal(err)
	}
	cmd := exec.Command(node, args...)
	cmd.Dir = p.dir
	cmd.Env = []string{"HOME=" + p.dir, "PONDER_TELEMETRY_DISABLED=true", "NO_COLOR=1"}
	return harness.Start(p.t, cmd)
}

// await waits for something that an indexer is to do.
func await(t *testing.T, indexer *harness.Process, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(250 * time.Millisecond) {
		if indexer.Exited() {
			t.Fatalf("the indexer exited before %s", what)
		}
		if time.Now().After(deadline) {
			t.Fatalf("waited %v for %s", patience, what)
		}
	}
}

// expectLines reports the first line that differs.
func expectLines(t *testing.T, got, want []string) {
	t.Helper()
	if slices.Equal(got, want) {
		return
	}
	i := 0
	for i < min(len(got), len(want)) && got[i] == want[i] {
		i++
	}
	at := func(lines []string) string { return strings.Join(lines[i:min(i+1, len(lines))], "") }
	t.Fatalf("got %d transfers, want %d; number %d is\n%s, want\n%s", len(got), len(want), i, at(got), at(want))
}
