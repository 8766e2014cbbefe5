package harness

import (
	"flag"
	"fmt"
	"log"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"testing"
)

// binaryVariable names the binary under test. Set it to test one that is
// already built.
const binaryVariable = "SUBRELAY_BINARY"

// Main builds the relay, with the race detector if the tests have it, and runs
// the tests. Call it from TestMain.
func Main(m *testing.M) {
	// The tests mostly wait, so by default more of them run than there are cores.
	if err := flag.Set("test.parallel", "8"); err != nil {
		log.Fatal(err)
	}
	if os.Getenv(binaryVariable) == "" {
		dir, err := os.MkdirTemp("", "subrelay-test")
		if err != nil {
			log.Fatal(err)
		}
		defer os.RemoveAll(dir)
		if err := build(filepath.Join(dir, "subrelay")); err != nil {
			log.Panic(err)
		}
	}
	m.Run()
}

func build(path string) error {
	info, ok := debug.ReadBuildInfo()
	race := ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})

	root, err := exec.Command("go", "list", "-m", "-f", "{{.Dir}}", "subrelay").Output()
	if err != nil {
		return fmt.Errorf("finding the relay's module: %w", err)
	}
	cmd := exec.Command("go", "build", fmt.Sprint("-race=", race), "-o", path, "./cmd/subrelay")
	cmd.Dir = string(root[:len(root)-1])
	if out, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("building the relay: %w\n%s", err, out)
	}
	return os.Setenv(binaryVariable, path)
}

// Command runs the relay's binary. Its environment holds only the settings, each
// NAME=value, of which a later one overrides an earlier.
func Command(t testing.TB, args []string, settings ...string) *Process {
	t.Helper()
	cmd := exec.Command(os.Getenv(binaryVariable), args...)
	cmd.Env = append([]string{"GORACE=atexit_sleep_ms=0"}, settings...)
	return Start(t, cmd)
}
