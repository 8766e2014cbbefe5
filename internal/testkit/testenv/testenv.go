// Package testenv says what a test does when its machine lacks a tool.
package testenv

import (
	"os"
	"testing"
)

// Missing skips a test for want of a tool. Under CI=true, where every tool is
// meant to be installed, it fails the test.
func Missing(t testing.TB, what string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("missing %s", what)
	}
	t.Skipf("missing %s", what)
}
