package harness

import (
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
)

// The cast. The two contracts exist on every chain that [NewTokenMirror] makes.
const (
	TokenA = "0xaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaaa"
	TokenB = "0xbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbbb"
	Alice  = "0xa11ce00000000000000000000000000000000000"
	Bob    = "0xb0b0000000000000000000000000000000000000"
)

// WithHTTP is the setting that adds JSON-RPC over HTTP.
const WithHTTP = "RPC_HTTP_ENABLED=true"

type object = map[string]any

// NewTokenMirror serves a new chain that has TokenA and TokenB.
func NewTokenMirror(t testing.TB) *Mirror {
	mirror := NewMirror(t)
	mirror.AddContract(TokenA)
	mirror.AddContract(TokenB)
	return mirror
}

// Setup runs a relay on a chain of its own, in parallel with other tests.
func Setup(t *testing.T, settings ...string) (*Mirror, *Relay) {
	t.Helper()
	t.Parallel()
	mirror := NewTokenMirror(t)
	return mirror, Serve(t, mirror, settings...)
}

// InEachMode runs a test once for each POLL_MODE, which it gets as a setting.
func InEachMode(t *testing.T, test func(t *testing.T, mode string)) {
	t.Parallel()
	for _, mode := range []string{"per-subscription", "shared", "auto"} {
		t.Run(mode, func(t *testing.T) { test(t, "POLL_MODE="+mode) })
	}
}

// Transfer returns a log in which Alice sends Bob some of a token.
func Transfer(token string) simnet.Log { return simnet.Transfer(token, Alice, Bob, 5) }

// IdleTopic returns the nth of a series of topics that no token emits.
func IdleTopic(n int) string { return simnet.Word(int64(n + 1)) }

// IdleFilter returns a filter for the nth idle topic.
func IdleFilter(n int) map[string]any { return object{"topics": []string{IdleTopic(n)}} }

// BatchOf returns a batch that makes one call n times.
func BatchOf(n int, method string, params ...any) string {
	calls := make([]string, n)
	for i := range calls {
		calls[i] = Request(-1-i, method, params...)
	}
	return "[" + strings.Join(calls, ",") + "]"
}

// Payment is a transaction with two logs that differ in their blooms.
func Payment() simnet.Tx {
	return simnet.Tx{From: Alice, To: TokenA, Input: "0xa9059cbb", Logs: []simnet.Log{Transfer(TokenA), Transfer(TokenB)}}
}

// Payments returns n of [Payment].
func Payments(n int) []simnet.Tx { return slices.Repeat([]simnet.Tx{Payment()}, n) }

// AwaitHead waits until the relay has seen the newest block.
func AwaitHead(t *testing.T, mirror *Mirror, client *Client) {
	t.Helper()
	want := Quote(Hex(mirror.Head().Number))
	Eventually(t, "the head", func() bool { return string(client.Call("eth_blockNumber").Result) == want })
}
