package snippet

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"
	"testing"

	"subrelay/internal/testkit/testenv"
	"subrelay/test/harness"
)

// Edited returns the snippet's code after some edits.
//
// The edits are pairs of old and new text, such as the page's URL and the
// test's. Each old text must occur, so that a page which has changed cannot send
// its snippet to a server that is not the test's.
func (s Snippet) Edited(t testing.TB, edits ...string) string {
	t.Helper()
	for pair := range slices.Chunk(edits, 2) {
		if !strings.Contains(s.Code, pair[0]) {
			t.Fatalf("the snippet under %q lacks %q", s.Heading, pair[0])
		}
	}
	return strings.NewReplacer(edits...).Replace(s.Code)
}

// Start runs a js, go or sh snippet, with the edits of [Snippet.Edited], as a
// process that ends with the test.
func (s Snippet) Start(t testing.TB, edits ...string) *harness.Process {
	t.Helper()
	code := s.Edited(t, edits...)
	switch s.Language {
	case "js":
		return Node(t, "--input-type=module", "--eval", code)
	case "go":
		return harness.Start(t, exec.Command(compile(t, code)))
	case "sh":
		return shell(t, code)
	}
	t.Fatalf("the snippet under %q is in %s, which cannot be run", s.Heading, s.Language)
	return nil
}

// Node runs Node.js where it finds the client libraries.
func Node(t testing.TB, args ...string) *harness.Process {
	t.Helper()
	cmd := exec.Command("node", args...)
	cmd.Dir = clients(t)
	return harness.Start(t, cmd)
}

// clients returns the folder with the JavaScript libraries.
func clients(t testing.TB) string {
	t.Helper()
	if _, err := exec.LookPath("node"); err != nil {
		testenv.Missing(t, "Node.js")
	}
	module, err := exec.Command("go", "env", "GOMOD").Output()
	if err != nil {
		t.Fatalf("finding the test module: %v", err)
	}
	folder := filepath.Join(filepath.Dir(string(module)), "clients")
	if _, err := os.Stat(filepath.Join(folder, "node_modules")); err != nil {
		testenv.Missing(t, `the clients: run "npm ci" in test/clients`)
	}
	return folder
}

// shell runs a script in an empty folder, with the clients' commands on its path.
func shell(t testing.TB, script string) *harness.Process {
	t.Helper()
	commands := filepath.Join(clients(t), "node_modules", ".bin")
	cmd := exec.Command("sh", "-ec", script)
	cmd.Dir = t.TempDir()
	cmd.Env = append(cmd.Environ(), "PATH="+commands+":"+os.Getenv("PATH"))
	// The script's commands would outlive the shell, so they are ended as a group.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	p := harness.Start(t, cmd)
	t.Cleanup(func() {
		if !p.Exited() {
			_ = syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) // it may have just ended
		}
	})
	return p
}

// compile builds a Go program and returns its path.
func compile(t testing.TB, code string) string {
	t.Helper()
	program := filepath.Join(t.TempDir(), "main")
	if err := os.WriteFile(program+".go", []byte(code), 0o600); err != nil {
		t.Fatal(err)
	}
	// Built as the tests were, it finds its libraries in Go's cache.
	info, ok := debug.ReadBuildInfo()
	race := ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
	build := exec.Command("go", "build", fmt.Sprint("-race=", race), "-ldflags=-s -w", "-o", program, program+".go")
	if out, err := build.CombinedOutput(); err != nil {
		t.Fatalf("building the snippet: %v\n%s", err, out)
	}
	return program
}
