package deploy

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/testkit/testenv"
	"subrelay/test/harness"
)

const version = "v1.2.3-test"

// clone copies the files that git tracks, as they are now, but for those under
// some top-level names.
func clone(t *testing.T, without ...string) string {
	t.Helper()
	if _, err := os.Stat(filepath.Join(root, ".git")); err != nil {
		testenv.Missing(t, "a git checkout")
	}
	dir := t.TempDir()
	for name := range strings.SplitSeq(strings.TrimSuffix(run(t, command(t, root, "git", "ls-files", "-z")), "\x00"), "\x00") {
		top, _, _ := strings.Cut(name, "/")
		text, err := os.ReadFile(filepath.Join(root, name))
		if slices.Contains(without, top) || errors.Is(err, fs.ErrNotExist) {
			continue
		}
		check(t, err)
		check(t, os.MkdirAll(filepath.Join(dir, filepath.Dir(name)), 0o755))
		check(t, os.WriteFile(filepath.Join(dir, name), text, 0o644))
	}
	return dir
}

// expectDemo runs a binary's demo in an empty folder, and waits for an event.
func expectDemo(t *testing.T, binary string, settings ...string) *harness.Relay {
	t.Helper()
	cmd := exec.Command(binary, "demo")
	cmd.Dir = t.TempDir()
	cmd.Env = append([]string{"WEB_SOCKET_PORT=0", "WEB_SOCKET_HTTP_PORT=0"}, settings...)
	relay := &harness.Relay{Process: harness.Start(t, cmd)}
	relay.URL = relay.Await(`wscat -c (ws://\S+) `)[1]
	relay.MetricsURL = relay.Await(`(http://\S+)/metrics`)[1]
	relay.Dial(t).Subscribe("logs").Next()
	return relay
}

func TestArchiveRunsTheDemo(t *testing.T) {
	t.Parallel()
	source, unpacked := clone(t), t.TempDir()
	run(t, command(t, source, "make", "dist", "VERSION="+version, "PLATFORMS="+runtime.GOOS+"/"+runtime.GOARCH))

	name := fmt.Sprintf("subrelay_%s_%s_%s", version, runtime.GOOS, runtime.GOARCH)
	archive := filepath.Join(source, "dist", name+".tar.gz")
	var sums string
	for _, file := range []string{name + ".tar.gz", "subrelay-client-0.1.0.tgz"} {
		sums += fmt.Sprintf("%x  %s\n", sha256.Sum256([]byte(read(t, source, "dist", file))), file)
	}
	expect(t, "checksums.txt", read(t, source, "dist/checksums.txt"), sums)
	expect(t, "the package's licence",
		run(t, command(t, source, "tar", "-xzOf", "dist/subrelay-client-0.1.0.tgz", "package/LICENSE")), read(t, root, "LICENSE"))

	run(t, command(t, unpacked, "tar", "-xzf", archive))
	expect(t, "the licence", read(t, unpacked, name, "LICENSE"), read(t, root, "LICENSE"))
	check(t, os.RemoveAll(source))
	binary := filepath.Join(unpacked, name, "subrelay")
	expect(t, "the version", run(t, exec.Command(binary, "version")), "subrelay "+version+"\n")
	expectDemo(t, binary).Stop()
}

func TestGoInstallRunsTheDemo(t *testing.T) {
	t.Parallel()
	source, bin := clone(t), t.TempDir()
	install := command(t, source, "go", "install", "./cmd/subrelay")
	install.Env = append(install.Environ(), "GOBIN="+bin)
	run(t, install)
	check(t, os.RemoveAll(source))
	expectDemo(t, filepath.Join(bin, "subrelay")).Stop()
}
