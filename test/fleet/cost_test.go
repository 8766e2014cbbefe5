package fleet

import (
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// cost returns the requests that the fleet makes while something happens, and
// those of the busiest of some relays, in the fleet or beside it.
func (f *fleet) cost(during func(), relays ...*harness.Relay) (all, own int) {
	var before []int
	for _, relay := range relays {
		before = append(before, sum(requests, relay))
	}
	all = -f.mirror.Count(simnet.AllRoutes)
	during()
	for i, relay := range relays {
		made := sum(requests, relay) - before[i]
		own = max(own, made)
		if !slices.Contains(f.relays, relay) {
			all -= made
		}
	}
	return all + f.mirror.Count(simnet.AllRoutes), own
}

// expectCost expects the fleet to cost at most half as much again as one relay.
// On a busy machine, a leader that falls silent can spoil any one try.
func (f *fleet) expectCost(during func(), relays ...*harness.Relay) {
	f.t.Helper()
	const tries = 10
	for range tries {
		all, own := f.cost(during, relays...)
		f.t.Logf("the fleet made %d requests, and one relay %d", all, own)
		if 2*all <= 3*own {
			return
		}
	}
	f.t.Fatal("the fleet does not poll as one")
}

func TestThreeRelaysCostLittleMoreThanOne(t *testing.T) {
	f := start(t)
	tr, lone := f.startTraffic(), f.serve()
	tr.attend(lone)
	tr.flow()
	f.expectCost(tr.flow, lone)
	tr.finish()
}

func TestTheLeaderReadsWhatOnlyOthersWant(t *testing.T) {
	f := start(t)
	leader := f.awaitWhole()
	all := f.relays
	f.relays = f.others(leader)
	tr := f.startTraffic()
	f.relays = all
	tr.flow()
	f.expectCost(tr.flow, f.relays...)
	tr.finish()
}

func TestALateLogFromBeforeTheLeadersTail(t *testing.T) {
	f := start(t)
	leader := f.awaitWhole()
	subs := subscribeEach(t, f.others(leader), "logs")
	f.mirror.Hold()
	block := f.mirror.MineLogs(simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 5)) // before the leader hears that logs are wanted

	lone := f.serve()
	lone.Dial(t).Subscribe("logs")
	f.expectCost(func() { f.mirror.AwaitRequests(simnet.AllRoutes, 80) }, lone)
	f.mirror.Release()
	for _, sub := range subs {
		sub.ExpectLogs(block.Logs...)
	}
}
