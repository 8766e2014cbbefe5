package relay_test

import (
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

func TestBypassPaceEndsWithTheTail(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWorld(0).run(relay.Config{Mode: relay.Auto, RequestRate: 40})
		defer w.close()
		w.join(from(1))
		for n := range int64(39) {
			w.join(logFilter{Addresses: from(2).Addresses, Topics: [][]string{{simnet.Word(100 + n)}}})
		}
		w.node.Inject(simnet.Fault{Route: simnet.RouteLogs, Latency: interval / 3})
		w.flood(20)
		time.Sleep(7*interval + 1)
		if w.node.Count(simnet.RouteContractLogs) == 0 {
			t.Fatal("no group went round the tail")
		}

		for _, s := range w.present()[1:] {
			w.leave(s, false)
		}
		time.Sleep(6 * interval)
		const ticks = 20
		before := w.node.Count(simnet.RouteAnyLogs)
		time.Sleep(ticks * interval)
		if polls := w.node.Count(simnet.RouteAnyLogs) - before; polls < ticks {
			t.Errorf("the last group was polled %d times in %d ticks", polls, ticks)
		}
	})
}
