package relay_test

import (
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/mirror"
	"subrelay/internal/source/simnet"
	"subrelay/ratelimit"
	"subrelay/relay"
)

// withHistory returns a world whose blocks, of the same transactions, are spread
// over the last day. An empty one follows them.
func withHistory(blocks int, txs ...simnet.Tx) *world {
	const day = 24 * time.Hour
	w := newWorld(day)
	for n := range blocks {
		w.mineAgo(day-day*time.Duration(n)/time.Duration(blocks), txs...)
	}
	w.mineAgo(0)
	return w
}

func logsOf(contract, count int) simnet.Tx {
	return simnet.Tx{Logs: slices.Repeat([]simnet.Log{everyTopic(contract)}, count)}
}

func (w *world) replay(i interest, within bounds) *subscriber {
	return w.enter(&subscriber{interest: i, bounds: within})
}

// expectWhole expects every subscriber to have all that it is owed.
func (w *world) expectWhole(t *testing.T) {
	t.Helper()
	if err := w.verdict(); err != nil {
		t.Error(err)
	}
}

// awaitReplay returns the moment that the status says that it is done, with the
// progress that it reported until then.
func (s *subscriber) awaitReplay(t *testing.T) (progress []float64) {
	t.Helper()
	for range 2000 {
		status, err := s.client.Status(s.id)
		if err != nil {
			t.Fatal(err)
		}
		if !status.Replaying {
			return slices.Compact(progress)
		}
		progress = append(progress, status.Progress)
		time.Sleep(interval / 50)
	}
	t.Fatalf("still replaying, with %d events", s.count())
	return nil
}

func TestStatusSaysDoneOnlyOnceAllIsGiven(t *testing.T) {
	two := logFilter{Addresses: []string{simnet.Address(1), simnet.Address(2)}}
	for name, c := range map[string]struct {
		interest
		prepare func(*world)
	}{
		"a block that fails in mid-batch": {heads{IncludeTransactions: true}, func(w *world) {
			w.node.Inject(simnet.Fault{Route: simnet.RouteResults, After: 3, Times: 1, Status: http.StatusInternalServerError})
		}},
		"a log that waits for a quiet address": {two, func(w *world) { w.mineAgo(0, logsOf(1, 1)) }},
		"a last transaction of several pages":  {logFilter{}, func(w *world) { w.mineAgo(0, logsOf(1, 2*mirror.PageSize+1)) }},
		"a filter that matches nothing":        {from(2), func(*world) {}},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				w := withHistory(15, logsOf(1, 2))
				c.prepare(w)
				w.node.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Latency: interval / 10})
				defer w.run(relay.Config{Mode: relay.Auto}).close()
				w.replay(c.interest, bounds{FromBlock: 1}).awaitReplay(t)
				w.expectWhole(t)
			})
		})
	}
}

func TestProgressRunsToTheLastBlock(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := withHistory(100, logsOf(1, 25))
		w.node.Inject(simnet.Fault{Route: simnet.RouteAnyLogs, Latency: interval / 10})
		defer w.run(relay.Config{Mode: relay.Auto}).close()
		progress := w.replay(from(1), bounds{FromBlock: 11, ToBlock: 30}).awaitReplay(t)
		if n := len(progress); n < 5 || progress[0] != 0 || !slices.IsSorted(progress) || progress[n-1] < 0.9 || progress[n-1] > 1 {
			t.Errorf("the progress went %v, want it to rise from 0 to near 1", progress)
		}
		w.expectWhole(t)
	})
}

func TestReplayFreesItsSlotAtItsLastBlock(t *testing.T) {
	var limits ratelimit.Limits
	limits.Slots[ratelimit.Replay].PerIP = ratelimit.Limit{Name: "replays", Max: 1}
	synctest.Test(t, func(t *testing.T) {
		w := withHistory(5, logsOf(1, 1))
		time.Sleep(time.Hour)
		w.mine() // so that those have settled
		defer w.run(relay.Config{Mode: relay.Shared, Limiter: ratelimit.NewMemory(limits)}).close()
		for range 2 {
			w.replay(from(1), bounds{FromBlock: 2, ToBlock: 5}) // no later log shows that it is past the end
			time.Sleep(3 * interval)
		}
		w.expectWhole(t)
	})
}

// meter is a reader, on behalf of all its subscriptions, that has room for so many results.
type meter struct {
	inbox
	room atomic.Int64
}

func (m *meter) Ready() bool { return int64(m.count()) < m.room.Load() }

func TestStalledReaderHoldsItsReplaysToAPageOrTwo(t *testing.T) {
	const replays, pages = 6, 2
	synctest.Test(t, func(t *testing.T) {
		w := withHistory(pages, logsOf(1, mirror.PageSize-1)).run(relay.Config{Mode: relay.Shared})
		defer w.close()
		client, reader := w.relay.Connect("192.0.2.1", nil), &meter{}
		var ids []string
		for range replays {
			id, err := client.Subscribe(t.Context(), "logs", encode(map[string]any{"address": simnet.Address(1), "fromBlock": 1}),
				func(string) relay.Sink { return reader })
			if ids = append(ids, id); err != nil {
				t.Fatal(err)
			}
		}
		for range 20 {
			reader.room.Add(2)
			time.Sleep(interval + 1)
		}
		if reads := w.node.Count(simnet.RouteContractLogs); reads > 2 || reader.count() != 40 {
			t.Errorf("%d pages were read and %d logs given, for a reader with room for 40", reads, reader.count())
		}

		// Those that hold a page go, and must not leave the last one waiting.
		for _, id := range ids[:replays-1] {
			if err := client.Unsubscribe(id); err != nil {
				t.Fatal(err)
			}
		}
		reader.room.Store(1000)
		time.Sleep(2 * interval)
		if got, want := reader.count(), pages*(mirror.PageSize-1); got < want {
			t.Errorf("got %d logs, want the last replay's %d", got, want)
		}
	})
}

// sendTimes returns how long after each of some blocks a live subscriber has its log.
func sendTimes(t *testing.T, replays int) (delays []time.Duration) {
	synctest.Test(t, func(t *testing.T) {
		w := withHistory(10, logsOf(1, 2*mirror.PageSize)).run(relay.Config{Mode: relay.Shared, RequestRate: 16})
		defer w.close()
		live := mustSubscribe(t, w.relay, from(2))
		for range replays {
			w.replay(from(1), bounds{FromBlock: 1})
		}
		time.Sleep(time.Until(time.Now().Truncate(interval).Add(interval + interval/3)))
		for n := range 10 {
			w.mine(logsOf(2, 1))
			mined := time.Now()
			for live.count() <= n && time.Since(mined) < 2*interval {
				time.Sleep(interval / 100)
			}
			delays = append(delays, time.Since(mined))
			time.Sleep(time.Until(mined.Add(2 * interval)))
		}
		for _, s := range w.subscribers {
			if status, _ := s.client.Status(s.id); !status.Replaying || s.count() == 0 {
				t.Fatalf("want every replay under way, got %+v with %d logs", status, s.count())
			}
		}
	})
	return delays
}

func TestReplaysDelayNoLiveSubscriber(t *testing.T) {
	if alone, among := sendTimes(t, 0), sendTimes(t, 10); !slices.Equal(alone, among) {
		t.Errorf("live logs took %v among replays, and %v alone", among, alone)
	}
}

func TestCrowdThatResumesSharesItsReads(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := withHistory(1).run(relay.Config{Mode: relay.Auto})
		defer w.close()
		w.mine(logsOf(1, 2), logsOf(2, 2))
		time.Sleep(2*interval + 1)
		for n := range 50 {
			w.replay(from(1+n%2), bounds{FromBlock: len(w.blocks) - 1})
		}
		time.Sleep(2 * interval)
		if n := w.node.Count(simnet.RouteAnyLogs); n > 6 {
			t.Errorf("%d requests for logs in two ticks", n)
		}
		w.expectWhole(t)
	})
}

func TestReplayIsAbortedByALongOutage(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := withHistory(3, logsOf(1, 1)).run(relay.Config{Mode: relay.Shared, OutageLimit: 5 * time.Second, Limiter: oneSlot()})
		defer w.close()
		w.node.Inject(simnet.Fault{Route: simnet.RouteContractLogs, Status: http.StatusInternalServerError})
		s := w.replay(from(1), bounds{FromBlock: 1})
		time.Sleep(5*time.Second + recovery)
		if _, aborts := s.read(); len(aborts) != 1 || !strings.Contains(aborts[0], "MIRROR_NODE_OUTAGE_LIMIT") {
			t.Errorf("got the aborts %q", aborts)
		}
		mustSubscribe(t, w.relay, from(1)) // the slot is free
	})
}
