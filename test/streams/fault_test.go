package streams

import (
	"net/http"
	"slices"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// audience is a few subscribers whose filters need different queries, and the
// logs that they are still owed.
type audience struct {
	mirror *harness.Mirror
	client *harness.Client
	wants  map[*harness.Subscription]func(simnet.MinedLog) bool
	owed   []simnet.MinedLog
}

func newAudience(t *testing.T, mirror *harness.Mirror, relay *harness.Relay) *audience {
	t.Helper()
	a := &audience{mirror: mirror, client: relay.Dial(t)}
	a.wants = map[*harness.Subscription]func(simnet.MinedLog) bool{
		a.client.Subscribe("logs"):                                    func(simnet.MinedLog) bool { return true },
		a.client.Subscribe("logs", object{"address": harness.TokenA}): func(l simnet.MinedLog) bool { return l.Address == harness.TokenA },
		a.client.Subscribe("logs", object{"topics": []string{simnet.TransferTopic}}): func(l simnet.MinedLog) bool {
			return l.Topics[0] == simnet.TransferTopic
		},
	}
	return a
}

// gather starts a relay with an audience that has had its first log.
func gather(t *testing.T, settings ...string) (*harness.Mirror, *audience) {
	t.Helper()
	mirror, relay := harness.Setup(t, settings...)
	a := newAudience(t, mirror, relay)
	a.check()
	return mirror, a
}

// mine adds a block of transactions with so many logs each. Every subscriber
// wants the first log, and at least two in three.
func (a *audience) mine(sizes ...int) simnet.Block {
	kinds := []simnet.Log{harness.Transfer(harness.TokenA), harness.Transfer(harness.TokenB), simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 1)}
	txs := make([]simnet.Tx, len(sizes))
	for i, size := range sizes {
		txs[i].Logs = slices.Repeat(kinds, size)[:size]
	}
	block := a.mirror.Mine(txs...)
	a.owed = append(a.owed, block.Logs...)
	return block
}

// expect expects the next n logs that are owed.
func (a *audience) expect(n int) {
	for sub, wants := range a.wants {
		for _, log := range a.owed[:n] {
			if wants(log) {
				sub.ExpectLogs(log)
			}
		}
	}
	a.owed = a.owed[n:]
}

// check compares every stream with the chain. A repeat of the last log would
// displace the one that it mines afterwards.
func (a *audience) check() {
	a.expect(len(a.owed))
	a.mine(1)
	a.expect(1)
	a.client.ExpectNothingElse()
}

func TestSpoiledAnswers(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]simnet.Fault{
		"500":                  {Status: http.StatusInternalServerError},
		"503":                  {Status: http.StatusServiceUnavailable},
		"404":                  {Status: http.StatusNotFound},
		"429":                  {Status: http.StatusTooManyRequests},
		"429 with Retry-After": {Status: http.StatusTooManyRequests, RetryAfter: "1"},
		"timeout":              {Hang: true},
		"cut connection":       {Cut: true},
		"truncated body":       {Truncate: true},
		"not JSON":             {Body: "<html>Bad Gateway</html>"},
		"other JSON":           {Body: "{}"},
	} {
		t.Run(name, func(t *testing.T) {
			harness.InEachMode(t, func(t *testing.T, mode string) {
				mirror, a := gather(t, mode, "MIRROR_NODE_TIMEOUT=1s")
				fault := fault
				fault.Times = 1

				// A poll for logs fails, then one for the head, as blocks arrive.
				for _, fault.Route = range []simnet.Route{simnet.RouteAnyLogs, simnet.RouteBlocks} {
					mirror.Inject(fault)
					a.mine(3, 2)
					mirror.AwaitFaults()
				}
				a.check()

				// A later page fails, in the middle of a transaction.
				mirror.Hold()
				a.mine(330)
				mirror.AwaitTicks(2)
				fault.Route, fault.After = simnet.RouteAnyLogs, len(a.wants)
				mirror.Inject(fault)
				mirror.Release()
				mirror.AwaitFaults()
				a.check()
			})
		})
	}
}

func TestTransactionsSpanningPages(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		_, a := gather(t, mode)
		a.mine(100) // exactly a page
		a.check()
		a.mine(99, 2, 250, 1)
		a.mine(101)
		a.check()
	})
}

func TestUnevenLatency(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode)
		mirror.Inject(simnet.Fault{Jitter: 200 * time.Millisecond})
		for range 12 {
			a.mine(4, 3)
			mirror.AwaitRequests(simnet.AllRoutes, 2)
		}
		a.check()
	})
}

func TestHeadMovesBackwards(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode)
		old := a.mine(3)
		a.mine(3)
		a.check()

		mirror.Rewind(old.Number)
		a.mine(3)
		mirror.AwaitTicks(4)
		mirror.CatchUp()
		a.check()
	})
}

func TestHalfATransactionVisible(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode)
		mirror.Hold()
		a.mine(9)
		a.mine(2)
		mirror.ReleaseLogs(4)
		a.expect(4)
		mirror.AwaitTicks(3)
		mirror.Release()
		a.check()
	})
}

func TestBlocksVisibleBeforeTheirLogs(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode)
		mirror.Hold()
		for range 4 {
			a.mine(3)
			mirror.AwaitTicks(2)
		}
		mirror.Release()
		a.check()
	})
}

func TestRecordsLackTheirBlockForAWhile(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode)
		mirror.Omit(simnet.BlockFields | simnet.TransactionIndex)
		a.mine(2, 3)
		mirror.AwaitTicks(4)
		mirror.Mature()
		a.check()
	})
}

func TestRecordsLackTheirBlockForEver(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode, "MIRROR_NODE_SETTLE_WINDOW=500ms")
		a.owed = mirror.Mine(simnet.Tx{Logs: []simnet.Log{harness.Transfer(harness.TokenA)}, Lacks: simnet.BlockFields}).Logs
		a.mine(3)
		a.check()
	})
}

func TestCachedAnswers(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode)
		mirror.CacheResponses(true)
		mirror.AwaitTicks(2)
		a.mine(3)
		mirror.AwaitTicks(4)
		mirror.CacheResponses(false)
		a.check()
	})
}

func TestSubscribingDuringAnOutage(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode)
		mirror.AwaitTicks(2)
		mend := mirror.Inject(simnet.Fault{Status: http.StatusBadGateway})
		a := newAudience(t, mirror, relay)
		a.mine(3)
		mirror.AwaitRequests(simnet.AllRoutes, 2)
		a.mine(3)
		mend()
		a.check()
	})
}

func TestSubscribingBeforeTheMirrorNodeWasEverUp(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		t.Parallel()
		mirror := harness.NewTokenMirror(t)
		mend := mirror.Inject(simnet.Fault{Cut: true})
		a := newAudience(t, mirror, harness.Serve(t, mirror, mode))
		a.mine(3)
		mirror.AwaitRequests(simnet.AllRoutes, 2)
		a.mine(3)
		mend()
		a.check()
	})
}

func TestRetryAfterIsObeyed(t *testing.T) {
	mirror, relay := harness.Setup(t, "POLL_MODE=shared")
	sub := relay.Dial(t).Subscribe("logs")
	sub.ExpectLogs(mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs...)

	refused := time.Now()
	mirror.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Times: 1, Status: http.StatusTooManyRequests, RetryAfter: "2"})
	mirror.AwaitFaults()
	mirror.MineLogs(harness.Transfer(harness.TokenA))
	if pause := sub.Next().Arrived.Sub(refused); pause < 2*time.Second {
		t.Errorf("the relay asked again within %v", pause)
	}
}

func TestOversizedAnswerIsRefused(t *testing.T) {
	mirror, relay := harness.Setup(t, "POLL_MODE=shared", "MIRROR_NODE_TIMEOUT=1h")
	a := newAudience(t, mirror, relay)
	a.check()
	// It is valid JSON, so only its size can make it an error.
	mirror.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Times: 1, Oversize: 64 << 20})
	mirror.AwaitFaults()
	relay.AwaitMetric(1, harness.MirrorErrors)
	a.check()
}

func TestLinksToAnotherHostAreNotFollowed(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, a := gather(t, mode)
		other := harness.ServeMirror(t, mirror.Replica())
		mirror.Inject(simnet.Fault{NextHost: other.URL})
		a.mine(250)
		a.check()
		if n := other.Count(simnet.AllRoutes); n > 0 {
			t.Errorf("the other host got %d requests", n)
		}
	})
}
