// Package deploy tests what operators install and deploy: the archives, the
// image's recipe, Compose, the chart, the dashboard and the alerts.
package deploy

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.yaml.in/yaml/v3"

	"subrelay/internal/config"
	"subrelay/internal/testkit/testenv"
	"subrelay/test/harness"
)

// root is the repository, from this package's folder.
const root = "../.."

func TestMain(m *testing.M) { harness.Main(m) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func expect[T comparable](t *testing.T, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func read(t *testing.T, path ...string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(path...))
	check(t, err)
	return string(text)
}

// load decodes a YAML or JSON file of deploy/.
func load(t *testing.T, path string, into any) {
	t.Helper()
	check(t, yaml.Unmarshal([]byte(read(t, root, "deploy", path)), into))
}

// find returns the first group of a regular expression's match.
func find(t *testing.T, pattern, text string) string {
	t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(text)
	if match == nil {
		t.Fatalf("nothing matches %s", pattern)
	}
	return match[1]
}

// command returns a command that runs in dir, if its tool is installed.
func command(t *testing.T, dir, tool string, args ...string) *exec.Cmd {
	t.Helper()
	if _, err := exec.LookPath(tool); err != nil {
		testenv.Missing(t, filepath.Base(tool))
	}
	cmd := exec.CommandContext(t.Context(), tool, args...)
	cmd.Dir = dir
	return cmd
}

// run expects cmd to succeed, and returns its standard output.
func run(t *testing.T, cmd *exec.Cmd) string {
	t.Helper()
	var stderr bytes.Buffer
	cmd.Stderr = &stderr
	out, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s%s", cmd, err, out, &stderr)
	}
	return string(out)
}

// loadSettings loads an environment as the relay does. A variable that the
// relay does not read fails the test.
func loadSettings(t *testing.T, env map[string]string) *config.Config {
	t.Helper()
	known := map[string]bool{}
	cfg, err := config.Load(nil, func(name string) string {
		known[name] = true
		return env[name]
	})
	check(t, err)
	for name := range env {
		if !known[name] {
			t.Errorf("%s is not a setting", name)
		}
	}
	return cfg
}

// expectTimeToDrain expects a grace period to outlast the relay's shutdown.
func expectTimeToDrain(t *testing.T, grace time.Duration) {
	t.Helper()
	seconds, err := strconv.Atoi(find(t, `drainTimeout = (\d+) \* time.Second`, read(t, root, "cmd/subrelay/wiring.go")))
	check(t, err)
	if grace <= time.Duration(seconds)*time.Second {
		t.Errorf("the relay gets %v to stop, but may drain for %d s", grace, seconds)
	}
}

// portSetting is the setting that points `subrelay health` at a relay.
func portSetting(relay *harness.Relay) string {
	return "WEB_SOCKET_HTTP_PORT=" + relay.MetricsURL[strings.LastIndex(relay.MetricsURL, ":")+1:]
}
