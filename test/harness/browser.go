package harness

import (
	"os"
	"os/exec"
	"testing"

	"subrelay/internal/testkit/testenv"
)

// Chromium returns the path of the browser that the scripts in test/console drive.
func Chromium(t testing.TB) string {
	t.Helper()
	if _, err := exec.LookPath("node"); err != nil {
		testenv.Missing(t, "Node.js")
	}
	if _, err := os.Stat("../console/node_modules"); err != nil {
		testenv.Missing(t, `packages: run "npm ci" in test/console`)
	}
	for _, name := range []string{"chromium", "google-chrome", "chromium-browser"} {
		if path, err := exec.LookPath(name); err == nil {
			return path
		}
	}
	testenv.Missing(t, "Chromium")
	return ""
}

// Browse runs a script of test/console, and returns once that has opened its page.
// The script must close the browser when its input ends.
func Browse(t testing.TB, script string, args ...string) *Process {
	t.Helper()
	cmd := exec.Command("node", append([]string{"../console/" + script}, args...)...)
	cmd.Env = append(cmd.Environ(), "CHROMIUM="+Chromium(t))
	browser := Start(t, cmd)
	t.Cleanup(func() {
		browser.Stdin.Close()
		browser.Wait()
	})
	browser.Await("the page is open\n")
	return browser
}
