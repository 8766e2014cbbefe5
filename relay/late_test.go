package relay_test

import (
	"encoding/json"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/parts"
	"subrelay/internal/source/simnet"
	"subrelay/internal/types/filters"
	"subrelay/relay"
)

// mineHole mines three logs, and hides the second until release.
func mineHole(node *simnet.Node) (release func()) {
	release = node.LagShard(simnet.Address(2))
	node.MineLogs(everyTopic(1), everyTopic(2), everyTopic(1))
	return release
}

func mineNothingFor(node *simnet.Node, seconds int) {
	for range seconds {
		node.Mine()
		time.Sleep(time.Second)
	}
}

// twoRelays is a filter for all logs that two relays share, and what polls have given of it.
type twoRelays struct {
	*simnet.Node
	a, b *relay.Relay
	id   any
	logs []string
}

// drain polls for a few seconds. An outage may refuse a poll.
func (f *twoRelays) drain(r *relay.Relay) {
	for range 6 {
		result, _ := call(r, "eth_getFilterChanges", f.id)
		if answer, ok := result.(jsonrpc.Retractable); ok {
			for _, log := range answer.Result.([]json.RawMessage) {
				f.logs = append(f.logs, string(log))
			}
		}
		time.Sleep(interval)
	}
}

func TestAFilterGetsALateLogOnce(t *testing.T) {
	for name, play := range map[string]func(f *twoRelays, release func()){
		"while it is full": func(f *twoRelays, release func()) {
			f.Mine(logsOf(1, 1800))
			mineNothingFor(f.Node, 1)
			f.Mine(logsOf(1, 1))
			mineNothingFor(f.Node, 1)
			release()
			mineNothingFor(f.Node, 30)
			f.drain(f.a)
		},
		"after it has moved": func(f *twoRelays, release func()) {
			f.drain(f.a)
			release()
			mineNothingFor(f.Node, 30)
			f.drain(f.b)
		},
		"after an outage": func(f *twoRelays, release func()) {
			f.drain(f.a)
			mend := f.Inject(simnet.Fault{Cut: true})
			release()
			mineNothingFor(f.Node, 30)
			f.drain(f.a)
			mend()
			mineNothingFor(f.Node, 30)
			f.drain(f.a)
		},
		"though another relay still holds it": func(f *twoRelays, release func()) {
			f.drain(f.b)
			release()
			mineNothingFor(f.Node, 15)
			f.Mine(logsOf(1, 1100))
			f.drain(f.a)
			f.drain(f.b)
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				f, cfg := &twoRelays{Node: newNode()}, relay.Config{OutageLimit: 20 * time.Second}
				shared := parts.Sources{Filters: filters.NewMemory()}
				var stopA, stopB func()
				f.a, stopA = startWith(shared, f.Transport(), cfg)
				defer stopA()
				f.b, stopB = startWith(shared, f.Transport(), cfg)
				defer stopB()
				f.id, _ = call(f.a, "eth_newFilter", logFilter{})
				release := mineHole(f.Node)
				mineNothingFor(f.Node, 3)
				play(f, release)
				hidden := slices.DeleteFunc(f.logs, func(log string) bool { return !strings.Contains(log, simnet.Address(2)) })
				if len(hidden) != 1 || !strings.HasSuffix(hidden[0], "}}") || !strings.Contains(hidden[0], `"late":true,"resumeAfter":{`) {
					t.Errorf("got %q", hidden)
				}
			})
		})
	}
}

// stalled is a reader that takes one result, and then none until it is woken.
type stalled struct {
	inbox
	woken atomic.Bool
}

func (s *stalled) Ready() bool { return s.woken.Load() || s.count() == 0 }

func TestAPageThatWaitsLongForItsReaderStillGetsItsSecondLook(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := newNode()
		r, stop := start(node.Transport(), relay.Config{Mode: relay.Shared})
		defer stop()
		mustSubscribe(t, r, logFilter{})
		release := mineHole(node)
		mineNothingFor(node, 4)
		reader := new(stalled)
		if _, err := r.Connect("192.0.2.1", nil).Subscribe(t.Context(), "logs", encode(bounds{FromBlock: 1}), func(string) relay.Sink { return reader }); err != nil {
			t.Fatal(err)
		}
		mineNothingFor(node, 2)
		release()
		mineNothingFor(node, 90)
		reader.woken.Store(true)
		mineNothingFor(node, 20)
		if reader.count() != 3 {
			t.Errorf("got %d of 3 logs", reader.count())
		}
	})
}

func TestAReceiptWaitsForAnEarlierOneWhenTheLastIsHiddenToo(t *testing.T) {
	for _, shown := range [][]simnet.Log{nil, {everyTopic(1)}} { // of the earlier one
		synctest.Test(t, func(t *testing.T) {
			node := nodeWithPast(20, 1)
			b := newRig(t, relay.Auto, nil, node).open("transactionReceipts", "{}")
			release := node.LagShard(simnet.Address(2))
			node.Hold()
			node.Mine(simnet.Tx{To: simnet.Address(2), Logs: shown}, logsOf(1, 1), logsOf(1, 2))
			node.ReleaseLogs(len(shown) + 1)
			time.Sleep(3 * time.Second)
			b.holds(t, 0, "")
			release()
			node.Release()
			time.Sleep(time.Second)
			b.holds(t, 1, "")
		})
	}
}
