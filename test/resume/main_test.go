// Package resume checks, from outside, that a stream can start in the past and
// be resumed: by a bare client, by subrelay tail and by the manual's listeners.
package resume

import (
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	tokenC = "0xcccccccccccccccccccccccccccccccccccccccc"

	transferEvent = "Transfer(address indexed from, address indexed to, uint256 value)"

	day = 24 * time.Hour
)

const (
	activeReplays = "subrelay_active_replays"
)

type object = map[string]any

// ledger is a mirror node, and all the blocks that have been mined on it.
type ledger struct {
	*harness.Mirror
	blocks []simnet.Block // by number
}

// newLedger returns a chain with blocks 1 to n spread over its age. It marks
// the test as parallel.
func newLedger(t *testing.T, age time.Duration, n int, txs ...simnet.Tx) *ledger {
	t.Parallel()
	began := time.Now().Add(-age)
	l := &ledger{Mirror: harness.ServeMirror(t, simnet.NewAt(began))}
	for _, token := range []string{harness.TokenA, harness.TokenB, tokenC} {
		l.AddContract(token)
	}
	l.blocks = append(l.blocks, l.Head())
	for i := range n {
		l.blocks = append(l.blocks, l.MineAt(began.Add(age/time.Duration(n)*time.Duration(i+1)), txs...))
	}
	return l
}

func (l *ledger) serve(t *testing.T, settings ...string) *harness.Relay {
	t.Helper()
	relay := harness.Serve(t, l.Mirror, settings...)
	relay.AwaitReadiness(200, "")
	return relay
}

func (l *ledger) mine(txs ...simnet.Tx) simnet.Block {
	l.blocks = append(l.blocks, l.Mine(txs...))
	return l.blocks[len(l.blocks)-1]
}

// transfers returns a transaction with count of them.
func transfers(token string, count int) simnet.Tx {
	return simnet.Tx{Logs: slices.Repeat([]simnet.Log{simnet.Transfer(token, harness.Alice, harness.Bob, 5)}, count)}
}

// trades returns three transactions, with four logs.
func trades() []simnet.Tx {
	return []simnet.Tx{transfers(harness.TokenA, 2), transfers(harness.TokenB, 1), transfers(harness.TokenA, 1)}
}

func logsOf(blocks []simnet.Block, tokens ...string) (logs []simnet.MinedLog) {
	for _, block := range blocks {
		for _, log := range block.Logs {
			if len(tokens) == 0 || slices.Contains(tokens, log.Address) {
				logs = append(logs, log)
			}
		}
	}
	return logs
}

// expectError expects an error with a code, whose message has some words.
func expectError(t *testing.T, frame harness.Frame, code int, words string) {
	t.Helper()
	if frame.Code() != code || !strings.Contains(frame.Error.Message, words) {
		t.Errorf("got %s, want error %d with %q", frame.Text, code, words)
	}
}

type status struct {
	Replaying bool
	Progress  float64
}

func statusOf(t *testing.T, client *harness.Client, sub *harness.Subscription) status {
	t.Helper()
	return harness.Decode[status](t, client.Call("relay_subscriptionStatus", sub.ID).Result)
}
