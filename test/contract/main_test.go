// Package contract holds docs/openrpc.json and docs/openapi.yaml to the server.
package contract

import (
	"errors"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const (
	root  = "../.."
	admin = "Authorization: Bearer the admin's token"
	topic = "0.0.7001"
)

type object = map[string]any

func TestMain(m *testing.M) { harness.Main(m) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// serve starts a relay that has every feature, on a chain with a block of one transfer
// and then one of native transactions.
func serve(t *testing.T, settings ...string) (*harness.Relay, simnet.Block) {
	t.Helper()
	dir, mirror := t.TempDir(), harness.NewMirror(t)
	block := mirror.MineLogs(simnet.Transfer(simnet.Address(1), simnet.Address(2), simnet.Address(3), 5))
	mirror.Mine(slices.Concat(simnet.SubmitChunks(topic, block.From, `{"a":`, "1}"), []simnet.Tx{
		simnet.Submit(topic, "\xff"), simnet.PayToken("0.0.7002", "0.0.7003", "0.0.7004", 5), simnet.SendNFT("0.0.7005", "0.0.7003", "", 1),
	})...)
	types := filepath.Join(dir, "resources.yaml")
	const text = "resources: {invoice: {published: true}, secret: {published: true, auth: {roles: [spy]}}}"
	if err := os.WriteFile(types, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return harness.Serve(t, mirror, append([]string{
		"DATA_DIR=" + dir, "RESOURCES_FILE=" + types, "AUTH_JWT_SECRET=" + harness.Secret,
		"ADMIN_TOKEN=the admin's token", "RPC_HTTP_ENABLED=true", "WS_REQUEST_RATE_PER_IP=0", "MIRROR_NODE_SETTLE_WINDOW=1s",
	}, settings...)...), block
}

// inSource returns the first group of each match in the Go files that can
// declare a method or a route.
func inSource(t *testing.T, pattern string) []string {
	t.Helper()
	re, found := regexp.MustCompile(pattern), map[string]bool{}
	scan := func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		for _, match := range re.FindAllSubmatch(must(os.ReadFile(path)), -1) {
			found[string(match[1])] = true
		}
		return nil
	}
	for _, folder := range []string{
		"wsserver", "relay", "internal/source/chain", "internal/jsonrpc",
		"internal/feed", "internal/match", "internal/transport", "internal/types",
	} {
		if err := filepath.WalkDir(filepath.Join(root, folder), scan); err != nil && !errors.Is(err, fs.ErrNotExist) {
			t.Fatal(err)
		}
	}
	return slices.Sorted(maps.Keys(found))
}

func expectSame(t *testing.T, what string, got, want []string) {
	t.Helper()
	slices.Sort(got)
	slices.Sort(want)
	if !slices.Equal(got, want) {
		t.Errorf("%s:\n got %v\nwant %v", what, got, want)
	}
}
