// Package resuming tests the npm package in client/ as its users get it: packed,
// installed outside the checkout, and run against the built relay.
package resuming

import (
	"encoding/json"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/testenv"
	"subrelay/test/harness"
)

type object = map[string]any

// app is a user's project. It holds programs/, the package and the libraries.
var app string

func TestMain(m *testing.M) {
	var err error
	if app, err = os.MkdirTemp("", "subrelay-app"); err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(app)
	harness.Main(m)
}

var install = sync.OnceValue(func() error {
	checkout, err := filepath.Abs("../..")
	if err != nil {
		return err
	}
	if err := os.CopyFS(app, os.DirFS("programs")); err != nil {
		return err
	}
	cmd := exec.Command("sh", "-ec", `
		npm install "./$(npm pack --silent "$0/client")"
		for library in @types ethers ethers5 typescript viem ws; do
			ln -s "$0/test/clients/node_modules/$library" node_modules/
		done`, checkout)
	cmd.Dir = app
	cmd.Env = append(cmd.Environ(), "npm_config_offline=true", "npm_config_audit=false", "npm_config_fund=false",
		"npm_config_update_notifier=false", "npm_config_cache="+filepath.Join(app, ".npm"))
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("installing the package: %w\n%s", err, out)
	}
	return nil
})

func needApp(t *testing.T) {
	t.Helper()
	if _, err := exec.LookPath("npm"); err != nil {
		testenv.Missing(t, "Node.js and npm")
	}
	if _, err := os.Stat("../clients/node_modules"); err != nil {
		testenv.Missing(t, `the clients: run "npm ci" in test/clients`)
	}
	if err := install(); err != nil {
		t.Fatal(err)
	}
}

func node(t *testing.T, args ...string) *harness.Process {
	t.Helper()
	needApp(t)
	cmd := exec.Command("node", args...)
	cmd.Dir = app
	return harness.Start(t, cmd)
}

func encode(settings object) string {
	text, _ := json.Marshal(settings) // they are strings and numbers
	return string(text)
}

// chain mines transfers of 1, 2, 3 and so on.
type chain struct {
	*harness.Mirror
	token string
	mined int
}

func newChain(t *testing.T) *chain {
	return &chain{Mirror: harness.NewTokenMirror(t), token: harness.TokenA}
}

// mine mines a block of n transfers.
func (c *chain) mine(n int) {
	var logs []simnet.Log
	for range n {
		c.mined++
		logs = append(logs, simnet.Transfer(c.token, harness.Alice, harness.Bob, int64(c.mined)))
	}
	c.MineLogs(logs...)
}

var transferLine = regexp.MustCompile(`(?m)^transfer of \d+$`)

// expectFrom expects a listener to print the transfers from the first to the newest, once and in order.
func (c *chain) expectFrom(t *testing.T, first int, name string, listener *harness.Process) {
	t.Helper()
	var want []string
	for n := first; n <= c.mined; n++ {
		want = append(want, fmt.Sprint("transfer of ", n))
	}
	listener.Await(want[len(want)-1] + "\n")
	if got := transferLine.FindAllString(listener.Output(), -1); !slices.Equal(got, want) {
		t.Fatalf("%s got %q, want %d to %d", name, got, first, c.mined)
	}
}
