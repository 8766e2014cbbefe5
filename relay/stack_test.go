package relay_test

import (
	"context"
	"encoding/json"
	"fmt"
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/goleak"

	"subrelay/internal/source/chain"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

const (
	interval     = relaytest.Interval
	timeout      = relaytest.Timeout
	settleWindow = relaytest.SettleWindow
)

var (
	start        = relaytest.Start
	startWith    = relaytest.StartWith
	hostOf       = relaytest.HostOf
	encode       = relaytest.Encode
	oneTransfer  = relaytest.OneTransfer
	nodeWithPast = relaytest.NodeWithPast
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// setup is the settings of what lies under a relay.
type setup struct {
	nodes        int // mirror nodes, which differ in their hosts
	settleWindow time.Duration
	maxHeadAge   time.Duration
	fleet        chain.Fleet
}

func plainSetup() setup { return setup{nodes: 1, settleWindow: settleWindow} }

func (s setup) start(upstream http.RoundTripper, cfg relay.Config) (r *relay.Relay, stop func()) {
	return relaytest.Setup{Nodes: s.nodes, SettleWindow: s.settleWindow, MaxHeadAge: s.maxHeadAge, Fleet: s.fleet}.Start(upstream, cfg)
}

// inbox adds what the model needs of a sink: a pace, and the time of its abort.
type inbox struct {
	relaytest.Inbox
	aborted time.Time

	// If pace is set, it is not ready once in that many times.
	pace  int
	asked atomic.Int64
}

func (b *inbox) Abort(reason string) {
	b.aborted = time.Now()
	b.Inbox.Abort(reason)
}

func (b *inbox) Ready() bool { return b.pace == 0 || int(b.asked.Add(1))%b.pace != 0 }

func (b *inbox) read() (results [][]byte, aborts []string) { return b.Read() }

func (b *inbox) count() int { return b.Count() }

func (b *inbox) holds(t *testing.T, count int, word string) {
	t.Helper()
	b.Holds(t, count, word)
}

// subscribe asks c for what i describes, and has it delivered to b.
func (b *inbox) subscribe(c *relay.Client, i interest) (id string, err error) {
	return b.subscribeWithin(c, i, bounds{})
}

func (b *inbox) subscribeWithin(c *relay.Client, i interest, within bounds) (id string, err error) {
	name, filter := i.request()
	params := map[string]json.RawMessage{}
	for _, part := range []any{filter, within} {
		if err := json.Unmarshal(encode(part), &params); err != nil {
			return "", err
		}
	}
	return c.Subscribe(context.Background(), name, encode(params), func(string) relay.Sink { return b })
}

// bounds is the params that say where a subscription starts and ends.
type bounds struct {
	FromBlock int             `json:"fromBlock,omitempty"`
	ToBlock   int             `json:"toBlock,omitempty"`
	After     json.RawMessage `json:"after,omitempty"`
}

func (b bounds) String() string { return fmt.Sprintf("blocks %d to %d", b.FromBlock, b.ToBlock) }
