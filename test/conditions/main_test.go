// Package conditions tests decoded events and conditions: the decoder against
// go-ethereum's, and both params through the built relay.
package conditions

import (
	"encoding/json"
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	erc20    = "Transfer(address indexed from, address indexed to, uint256 value)"
	erc721   = "Transfer(address indexed from, address indexed to, uint256 indexed tokenId)"
	approval = "Approval(address indexed owner, address indexed spender, uint256 value)"
)

var token, otherToken, alice, bob = simnet.Address(1), simnet.Address(2), simnet.Address(3), simnet.Address(4)

type object = map[string]any

func start(t *testing.T, settings ...string) (*harness.Mirror, *harness.Relay) {
	t.Helper()
	t.Parallel()
	mirror := harness.NewMirror(t)
	return mirror, harness.Serve(t, mirror, append(settings, "WS_VALIDATE_ADDRESSES=false")...)
}

func transfer(amount int64) simnet.Log { return simnet.Transfer(token, alice, bob, amount) }

// where returns params with nothing but a condition.
func where(condition string) object { return object{"where": json.RawMessage(condition)} }

// transfersWhere returns the params for decoded transfers that meet a condition.
func transfersWhere(condition string) object {
	return object{"event": erc20, "where": json.RawMessage(condition)}
}

// expectValues expects the next logs to be decoded transfers of these amounts.
func expectValues(t *testing.T, sub *harness.Subscription, want ...string) {
	t.Helper()
	var got []string
	for range want {
		got = append(got, harness.NextResult[struct{ Args struct{ Value string } }](t, sub).Args.Value)
	}
	if !slices.Equal(got, want) {
		t.Fatalf("got the values %v, want %v", got, want)
	}
}
