package resume

import (
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

func TestHistoryJoinsTheLiveStreamWhileBlocksArrive(t *testing.T) {
	forEachType(t, func(t *testing.T, typ eventType) {
		l := newLedger(t, day, 150, trades()...)
		l.Inject(simnet.Fault{Jitter: 15 * time.Millisecond}) // well under a tick, or the replay would hardly gain
		relay := l.serve(t)
		typ.open(t, relay, object{}) // so that its group is ahead of it
		s := typ.open(t, relay, object{"fromBlock": 1})
		harness.Eventually(t, "the replay to hand over", func() bool {
			l.mine(trades()...)
			l.AwaitTicks(1)
			return relay.Metrics().Sum(activeReplays) == 0
		})
		l.mine(trades()...)
		s.expect(typ.in(l.blocks[1:]...))
		s.expectNothingElse()
	})
}

// leaveInMidBlock reads a new block but for the end of it, and returns what is left.
func leaveInMidBlock(l *ledger, s *stream) []place {
	s.t.Helper()
	places := s.typ.in(l.mine(trades()...))
	s.expect(places[:1])
	return places[1:]
}

func TestResumeAfterARestart(t *testing.T) {
	forEachType(t, func(t *testing.T, typ eventType) {
		l := newLedger(t, time.Hour, 3, trades()...)
		relay := l.serve(t)
		s := typ.open(t, relay, object{})
		missed := leaveInMidBlock(l, s)
		relay.Kill()
		missed = append(missed, typ.in(l.mine(trades()...), l.mine(), l.mine(trades()...))...)

		s = typ.open(t, l.serve(t), object{"after": s.last})
		s.expect(missed)
		s.expect(typ.in(l.mine(trades()...)))
		s.expectNothingElse()
	})
}

func TestResumeOnAnotherRelayOfAFleet(t *testing.T) {
	forEachType(t, func(t *testing.T, typ eventType) {
		l := newLedger(t, time.Hour, 3, trades()...)
		fleet := "REDIS_URL=" + redistest.Start(t).URL
		leader := l.serve(t, fleet)
		leader.AwaitMetric(1, "subrelay_fleet_leader")
		follower := l.serve(t, fleet)
		follower.AwaitMetric(2, "subrelay_fleet_relays")

		s := typ.open(t, leader, object{})
		missed := leaveInMidBlock(l, s)
		s.client.Close()
		missed = append(missed, typ.in(l.mine(trades()...))...)
		s = typ.open(t, follower, object{"after": s.last})
		s.expect(missed)

		// And once more, while nobody leads.
		missed = leaveInMidBlock(l, s)
		s.client.Close()
		leader.Kill()
		missed = append(missed, typ.in(l.mine(trades()...))...)
		s = typ.open(t, follower, object{"after": s.last})
		s.expect(missed)
		s.expect(typ.in(l.mine(trades()...)))
		s.expectNothingElse()
	})
}
