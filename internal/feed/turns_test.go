package feed_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/fair"
	"subrelay/internal/feed"
	"subrelay/internal/feed/stream"
	"subrelay/internal/match"
	"subrelay/internal/memory"
	"subrelay/internal/source/chain"
	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/internal/types/evm"
	"subrelay/relay"
)

const greedy, modest = "192.0.2.1", "192.0.2.2"

// priced is the type logs, with filters that take a given number of steps.
type priced struct {
	evm.Logs
	tries *atomic.Int64
}

func (priced) Name() string          { return "priced" }
func (priced) Kinds() []*stream.Kind { return nil }

func (t priced) Parse(raw json.RawMessage) (feed.Filter, error) {
	logs, err := t.Logs.Parse(raw)
	f := &pricedFilter{Filter: logs, tries: t.tries}
	return f, errors.Join(err, json.Unmarshal(raw, &f.price))
}

type pricedFilter struct {
	feed.Filter
	tries *atomic.Int64
	price struct{ Steps, Variant int }
}

func (f *pricedFilter) Key() string { return fmt.Sprint(f.Filter.Key(), f.price) }

func (f *pricedFilter) Form(c *match.Candidate) *match.Form {
	f.tries.Add(1)
	c.Spend(f.price.Steps)
	return f.Filter.Form(c)
}

// bench is a relay with one processor, which a test can take.
type bench struct {
	*testing.T
	node   *simnet.Node
	relay  *relay.Relay
	gate   *fair.Gate
	ledger *memory.Ledger

	tries, requests atomic.Int64
	claims          sync.Map // of the requests
}

func (b *bench) RoundTrip(r *http.Request) (*http.Response, error) {
	b.requests.Add(1)
	b.claims.Store(fair.Of(r.Context()), true)
	return b.node.Transport().RoundTrip(r)
}

// onBench runs a test on a chain of 20 blocks with 30 logs each.
func onBench(t *testing.T, mode relay.Mode, perIP int, test func(*bench)) {
	synctest.Test(t, func(t *testing.T) {
		b := &bench{T: t, node: relaytest.NodeWithPast(20, 30), gate: fair.NewGate(1), ledger: memory.New(memory.Limit{}, memory.Limit{Max: perIP})}
		setup := relaytest.Setup{Nodes: 1, SettleWindow: relaytest.SettleWindow, More: func(c *chain.Chain) []feed.Type {
			return []feed.Type{priced{evm.Logs{Chain: c}, &b.tries}}
		}}
		var stop func()
		b.relay, stop = setup.Start(b, relay.Config{Mode: mode, Memory: b.ledger, Processors: b.gate})
		defer stop()
		time.Sleep(time.Second)
		test(b)
	})
}

func (b *bench) subscribe(ip, name, params string, sink relay.Sink) *relay.Client {
	b.Helper()
	c := b.relay.Connect(ip, nil)
	if _, err := c.Subscribe(b.Context(), name, json.RawMessage(params), func(string) relay.Sink { return sink }); err != nil {
		b.Fatal(err)
	}
	return c
}

// open starts groups whose params differ in a number, and returns their one inbox.
func (b *bench) open(ip, name string, groups int, format string) *relaytest.Inbox {
	b.Helper()
	inbox := new(relaytest.Inbox)
	for n := range groups {
		b.subscribe(ip, name, fmt.Sprintf(format, n), inbox)
	}
	return inbox
}

func (b *bench) mine(logs int) {
	b.node.MineLogs(slices.Repeat([]simnet.Log{relaytest.OneTransfer()}, logs)...)
	time.Sleep(time.Second)
}

// busy takes the processor while something happens, and then lets the relay catch up.
func (b *bench) busy(meanwhile func()) {
	_ = b.gate.Do(b.Context(), func() error { meanwhile(); return nil })
	time.Sleep(time.Second)
}

func (b *bench) held(kind memory.Kind) int {
	byKind, _ := b.ledger.Usage()
	return byKind[kind]
}

func TestFreeStepsAreAnIPs(t *testing.T) {
	onBench(t, relay.Shared, 0, func(b *bench) {
		many := b.open(greedy, "priced", 500, `{"steps":190,"variant":%d}`)
		few := b.open(modest, "priced", 3, `{"steps":191,"variant":%d}`)
		b.busy(func() {
			b.mine(10)
			few.Holds(b.T, 3*10, "")
			many.Holds(b.T, 5*10, "")
			if tries := b.tries.Load(); tries > 500+(3+5)*10 { // a new group has one to show that it takes steps
				b.Errorf("%d tries under the lock", tries)
			}
		})
		many.Holds(b.T, 500*10, "")
		if held := b.held(memory.Queues); held != 0 {
			b.Errorf("%d bytes are left", held)
		}
	})
}

func TestPlainFiltersNeverWait(t *testing.T) {
	onBench(t, relay.Shared, 0, func(b *bench) {
		b.open(greedy, "priced", 10, `{"steps":5000,"variant":%d}`)
		plain := b.open(greedy, "logs", 2000, `{"address":["`+simnet.Address(0)+`","0xff%038x"]}`)
		b.busy(func() {
			b.mine(3)
			plain.Holds(b.T, 2000*3, "")
		})
	})
}

func TestCheapConditionsNeedNoAllowance(t *testing.T) {
	onBench(t, relay.Shared, 0, func(b *bench) {
		spender := b.open(greedy, "priced", 4, `{"steps":9000000,"variant":%d}`)
		cheap := b.open(greedy, "logs", 300, `{"where":{"field":"logIndex","lt":1000%d}}`)
		b.mine(20)
		cheap.Holds(b.T, 300*20, "")
		if _, aborts := spender.Read(); len(aborts) != 4 {
			b.Errorf("the costly ones got the aborts %q", aborts)
		}
	})
}

func TestNobodyWaitsThroughSharingAGroup(t *testing.T) {
	onBench(t, relay.Shared, 0, func(b *bench) {
		b.open(greedy, "priced", 100, `{"steps":100,"variant":%d}`)
		sharer := b.open(modest, "priced", 1, `{"steps":100,"variant":%d}`)
		b.busy(func() {
			b.mine(10)
			sharer.Holds(b.T, 10, "")
		})
	})
}

func TestSettingAsideChangesNothingButTheTime(t *testing.T) {
	for _, mode := range []relay.Mode{relay.Shared, relay.PerSubscription} {
		onBench(t, mode, 0, func(b *bench) {
			plain, costly := b.open(modest, "priced", 1, `{"variant":%d}`), b.open(greedy, "priced", 1, `{"steps":5000,"variant":%d}`)
			b.busy(func() {
				release := b.node.LagShard(simnet.Address(2))
				b.node.MineLogs(relaytest.OneTransfer(), simnet.Log{Address: simnet.Address(2)}, relaytest.OneTransfer())
				time.Sleep(4 * time.Second)
				b.mine(150)
				release()
				time.Sleep(2 * relaytest.SettleWindow)
				costly.Holds(b.T, 0, "")
			})
			b.mine(1)
			want, _ := plain.Read()
			got, _ := costly.Read()
			if len(want) != 154 || !bytes.Contains(want[152], []byte(`"late":true`)) || !slices.EqualFunc(got, want, bytes.Equal) {
				b.Errorf("%s: got %d results that differ from the plain filter's %d", mode, len(got), len(want))
			}
		})
	}
}

func TestSettingAsideTakesNoRequests(t *testing.T) {
	requests := func(groups int) (n int64) {
		onBench(t, relay.Shared, 0, func(b *bench) {
			inbox := b.open(greedy, "priced", groups, `{"steps":500,"variant":%d}`)
			b.mine(2)
			b.mine(2)
			inbox.Holds(b.T, 4*groups, "")
			n = b.requests.Load()
		})
		return n
	}
	if one, many := requests(1), requests(2000); many > one+2 {
		t.Errorf("%d requests for one group, and %d for many", one, many)
	}
}

func TestMatchingStopsWhenItsClientHasGone(t *testing.T) {
	for _, params := range []string{`{"steps":5000}`, `{"steps":5000,"fromBlock":"0x1"}`} {
		onBench(t, relay.Shared, 0, func(b *bench) {
			c := b.subscribe(greedy, "priced", params, new(relaytest.Inbox))
			var before int64
			b.busy(func() {
				b.mine(50)
				c.Close()
				before = b.tries.Load()
			})
			// One may have been waiting for its turn.
			if tries, held := b.tries.Load()-before, b.held(memory.Queues)+b.held(memory.Replays); tries > 1 || held != 0 {
				b.Errorf("%s: %d more tries, and %d bytes are left", params, tries, held)
			}
		})
	}
}

func TestAFullMailboxAborts(t *testing.T) {
	onBench(t, relay.Shared, 1<<20, func(b *bench) {
		inbox := b.open(greedy, "priced", 1, `{"steps":5000,"variant":%d}`)
		b.busy(func() { b.mine(1500) })
		inbox.Holds(b.T, 0, "WS_MEMORY_LIMIT")
		if held := b.held(memory.Queues); held != 0 {
			b.Errorf("%d bytes are left", held)
		}
	})
}

func TestPrivateResultsMustFit(t *testing.T) {
	const decoded = `"event":"Transfer(address indexed from, address indexed to, uint256 value`
	onBench(t, relay.Shared, 2<<20, func(b *bench) {
		private := b.open(greedy, "logs", 100, `{`+decoded+`%d)"}`)
		shared := b.open(modest, "logs", 100, `{`+decoded+`)","address":["`+simnet.Address(0)+`","0xff%038x"]}`)
		b.mine(100)
		shared.Holds(b.T, 100*100, "")
		if _, aborts := private.Read(); len(aborts) == 0 || !strings.Contains(aborts[0], "WS_MEMORY_LIMIT") {
			b.Errorf("got the aborts %q", aborts)
		}
	})
}

// stalled is a reader that takes one result, and then none until it is woken.
type stalled struct {
	relaytest.Inbox
	woken atomic.Bool
}

func (s *stalled) Ready() bool { return s.woken.Load() || s.Count() == 0 }

func TestReplaysWaitForRoomAndGiveItBack(t *testing.T) {
	const limit = 1 << 20
	for _, params := range []string{`{"fromBlock":"0x1"}`, `{"fromBlock":"0x1","address":["` + simnet.Address(0) + `","` + simnet.Address(1) + `"]}`} {
		onBench(t, relay.Shared, limit, func(b *bench) {
			readers := make([]stalled, 20)
			for i := range readers {
				b.subscribe(greedy, "logs", params, &readers[i])
			}
			time.Sleep(time.Minute)
			if held := b.held(memory.Replays); held < limit/4 || held > limit*3/4 {
				b.Errorf("%s: stalled replays hold %d bytes", params, held)
			}
			for i := range readers {
				readers[i].woken.Store(true)
			}
			b.node.Mine()
			time.Sleep(time.Minute)
			for i := range readers {
				readers[i].Holds(b.T, 20*30, "")
			}
			if held := b.held(memory.Replays); held != 0 {
				b.Errorf("%s: %d bytes are left", params, held)
			}
		})
	}
}

func TestBackgroundRequestsTakeTheirIPsTurns(t *testing.T) {
	onBench(t, relay.PerSubscription, 0, func(b *bench) {
		params := `{"fromBlock":"0x1","variant":%d,"address":"` + simnet.Address(0) + `"}`
		b.open(greedy, "priced", 1, params)
		b.mine(1)
		time.Sleep(2 * relaytest.SettleWindow)
		for _, work := range []fair.Work{fair.Replays, fair.Upkeep} {
			if _, seen := b.claims.Load(fair.Claim{Work: work, IP: greedy}); !seen {
				b.Errorf("no request for work of kind %d", work)
			}
		}
	})
}
