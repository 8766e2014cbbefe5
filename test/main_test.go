// Package test checks the whole program from outside: the built binary, real
// sockets and real client libraries. Package harness says how.
package test

import (
	"encoding/json"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

// The cast. The two contracts exist on every chain that newMirror makes.
const (
	tokenA = "0xaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	tokenB = "0xbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"
	alice  = "0xa11ce00000000000000000000000000000000000"
	bob    = "0xb0b0000000000000000000000000000000000000"
)

// Error codes.
const (
	methodNotFound      = -32601
	rateLimited         = -32005
	noAnswer            = -32020
	batchTooLarge       = -32607
	limitReached        = -32608
	unknownSubscription = -32609
	invalidSubscription = -32610
	aborted             = -32611
)

type object = map[string]any

func newMirror(t *testing.T) *harness.Mirror {
	mirror := harness.NewMirror(t)
	mirror.AddContract(tokenA)
	mirror.AddContract(tokenB)
	return mirror
}

// start runs a relay on a chain of its own, in parallel with other tests.
func start(t *testing.T, settings ...string) (*harness.Mirror, *harness.Relay) {
	t.Helper()
	t.Parallel()
	mirror := newMirror(t)
	return mirror, harness.Serve(t, mirror, settings...)
}

// inEachMode runs a test once for each POLL_MODE, which it gets as a setting.
func inEachMode(t *testing.T, test func(t *testing.T, mode string)) {
	t.Parallel()
	for _, mode := range []string{"per-subscription", "shared", "auto"} {
		t.Run(mode, func(t *testing.T) { test(t, "POLL_MODE="+mode) })
	}
}

func transfer(token string) simnet.Log { return simnet.Transfer(token, alice, bob, 5) }

// idleTopic returns the nth of a series of topics that no token emits.
func idleTopic(n int) string { return simnet.Word(int64(n + 1)) }

func idleFilter(n int) object { return object{"topics": []string{idleTopic(n)}} }

// subscribeIdle subscribes to count idle filters, from the first on.
func subscribeIdle(client *harness.Client, first, count int) (subs []*harness.Subscription) {
	const window = 200 // calls in flight
	for len(subs) < count {
		var replies []func() harness.Frame
		for i := range min(window, count-len(subs)) {
			replies = append(replies, client.Ask("eth_subscribe", "logs", idleFilter(first+len(subs)+i)))
		}
		for _, reply := range replies {
			subs = append(subs, client.Subscribed(reply()))
		}
	}
	return subs
}

// batchOf returns a batch that makes one call n times.
func batchOf(n int, method string, params ...any) string {
	calls := make([]string, n)
	for i := range calls {
		calls[i] = harness.Request(-1-i, method, params...)
	}
	return "[" + strings.Join(calls, ",") + "]"
}

// expectError expects an error with a code, whose message or data has some words.
func expectError(t *testing.T, frame harness.Frame, code int, words string) {
	t.Helper()
	if frame.Code() != code || !strings.Contains(frame.Error.Message+string(frame.Error.Data), words) {
		t.Fatalf("got %s, want error %d with %q", frame.Text, code, words)
	}
}

func decode[T any](t *testing.T, text []byte) (value T) {
	t.Helper()
	if err := json.Unmarshal(text, &value); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
	return value
}
