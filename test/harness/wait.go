package harness

import (
	"testing"
	"time"
)

// Patience is how long the harness waits for anything. Only a failing test
// uses it up, so it can allow for a busy machine.
const Patience = 30 * time.Second

// startPatience is how long a process may take to say anything. A start is all
// computing and reading, which a dozen other tests slow down: beside them on two
// cores, Node and Chromium take ten times as long as alone.
const startPatience = 3 * time.Minute

// Eventually waits until done reports true.
func Eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	if !poll(done) {
		t.Fatalf("waited %v for %s", Patience, what)
	}
}

func poll(done func() bool) bool { return pollFor(Patience, done) }

func pollFor(patience time.Duration, done func() bool) bool {
	deadline := time.Now().Add(patience)
	for pause := time.Millisecond; !done(); pause = min(2*pause, 25*time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
		time.Sleep(pause)
	}
	return true
}
