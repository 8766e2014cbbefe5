package native

import (
	"fmt"
	"testing"

	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

func TestAFleetSharesItsTail(t *testing.T) {
	forEachFeed(t, func(t *testing.T, s *site, f feed) {
		redis := "REDIS_URL=" + redistest.Start(t).URL
		serve := func() *harness.Relay {
			return s.serve(redis, "POLL_MODE=shared", "WS_POLLING_INTERVAL=200ms", "DATA_DIR="+t.TempDir())
		}
		leader := serve()
		leader.AwaitMetric(1, "subrelay_fleet_leader")
		follower := serve()
		follower.AwaitMetric(2, "subrelay_fleet_relays")
		if follower.Metrics().Sum("subrelay_fleet_leader") == 1 { // on a busy machine the lease can lapse
			leader, follower = follower, leader
		}
		next := of(t, follower.Dial(t).Subscribe(f.name, f.params))

		// A follower reads for itself until the leader has heard what it wants, and
		// whenever the leader is slow. So any one round may cost it requests.
		lists := func(relay *harness.Relay) float64 {
			return relay.Metrics().Sum("rpc_relay_mirror_response_count", `method="transactions"`)
		}
		round := 0
		harness.Eventually(t, "an event for which only the leader lists transactions", func() bool {
			round++
			ofLeader, ofFollower := lists(leader), lists(follower)
			s.mine(f, fmt.Sprint(round))
			next.expect(t, f.label, fmt.Sprint(round))
			return lists(leader) > ofLeader && lists(follower) == ofFollower
		})

		s.mine(f, "a")
		leader.Kill()
		s.mine(f, "b")
		next.expect(t, f.label, "a", "b")
	})
}
