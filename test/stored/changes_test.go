package stored_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestDisablingAndDeletingReachEveryRelay(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		relays := s.relays()
		alice := overHTTP(t, relays[0], "alice")
		id, twin := alice.create(logsOf(token)).ID, alice.create(logsOf(token)).ID
		openAll := func(id string, more ...object) (streams []stream) {
			for _, relay := range relays {
				streams = append(streams, open(t, relay, "alice", id, more...))
			}
			return streams
		}
		streams, bystanders := openAll(id), openAll(twin)

		alice.update(id, object{"description": "which disturbs nothing", "priority": 1})
		seen, cursor := s.mirror.MineLogs(transfer(token, 1)), ""
		for _, each := range streams {
			cursor = each.expectLogs(seen.Logs...)
		}

		alice.update(id, object{"enabled": false})
		for _, each := range streams {
			each.expectAbort("was disabled")
			harness.ExpectError(t, each.client.Call("eth_subscribe", "stored", object{"id": id}), harness.CodeInvalidSubscription, "disabled")
		}
		missed := s.mirror.MineLogs(transfer(token, 2))
		for i, each := range bystanders {
			each.expectLogs(seen.Logs[0], missed.Logs[0])
			streams[i].client.ExpectNothingElse()
		}

		alice.update(id, object{"enabled": true})
		streams = openAll(id, object{"cursor": cursor})
		for _, each := range streams {
			each.expectLogs(missed.Logs...)
		}

		alice.delete(id)
		for _, each := range streams {
			each.expectAbort("was deleted")
		}
	})
}

func TestHigherPriorityIsReplayedFirst(t *testing.T) {
	t.Parallel()
	const blocks = 4 // each a page of either token's logs
	began := time.Now().Add(-time.Hour)
	s := newSiteOn(t, simnet.NewAt(began))
	for range blocks {
		s.mirror.MineAt(began, simnet.Tx{Logs: slices.Repeat([]simnet.Log{transfer(token, 1), transfer(otherToken, 1)}, 100)})
	}
	s.mirror.Mine()
	relay := s.serve("POLL_MODE=shared") // so that only replays ask for one contract's logs
	alice := overHTTP(t, relay, "alice")
	ids := map[string]string{token: alice.create(logsOf(token)).ID, otherToken: alice.create(logsOf(otherToken)).ID}

	for priority, high := range []string{otherToken, token} {
		alice.update(ids[high], object{"priority": 1 + priority})
		before := s.mirror.Count(simnet.RouteContractLogs)
		client := relay.Dial(t, as(t, "alice")...)
		resultOf[[]string](t, client.Call("relay_subscribe",
			[]any{"stored", object{"id": ids[token], "fromBlock": "0x1"}},
			[]any{"stored", object{"id": ids[otherToken], "fromBlock": "0x1"}},
		))
		for range 2 * 100 * blocks {
			client.Next()
		}
		contract, _ := s.mirror.Lookup(high)
		for i, request := range s.mirror.Requests(simnet.RouteContractLogs)[before:][:blocks] {
			if !strings.Contains(request.URL, "/"+contract.ID+"/") {
				t.Fatalf("request %d is not for %s: %s", i, high, request.URL)
			}
		}
		client.Close()
		relay.AwaitMetric(0, "subrelay_active_replays")
	}
}

func TestWaitingStreamHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay := s.serve()
	alice := overHTTP(t, relay, "alice")
	high, low := alice.createWith(object{"filters": everyEvent, "priority": 1}), alice.create(logsOf(token))
	block := s.mirror.MineLogs(transfer(token, 1))
	s.mirror.Mine() // whose head waits for a later log
	s.mirror.AwaitTicks(2)

	open(t, relay, "alice", high.ID).expect(allNames(block)...)
	open(t, relay, "alice", low.ID).expectLogs(block.Logs...)
}

func TestOnlyUnopenedRecordsExpire(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		relays := s.relays("STORED_SUBSCRIPTION_TTL=5s", "STORED_SUBSCRIPTION_LIMIT=2")
		alice := overHTTP(t, relays[0], "alice")
		client := relays[len(relays)-1].Dial(t, as(t, "alice")...)
		kept := alice.create(logsOf(token))
		live := stream{client.Subscribe("stored", object{"id": kept.ID}), t, client}
		idle := alice.create(logsOf(token))

		// There is room for another only once the idle one is really gone.
		harness.Eventually(t, "the idle record's removal", func() bool {
			return alice.call("relay_createSubscription", object{"filters": everyEvent}).Error == nil
		})
		harness.ExpectError(t, alice.call("relay_getSubscription", idle.ID), harness.CodeUnknownSubscription, "")
		expectEqual(t, alice.get(kept.ID), kept)
		live.expectLogs(s.mirror.MineLogs(transfer(token, 1)).Logs...)

		live.Unsubscribe()
		harness.Eventually(t, "the closed record's removal", func() bool {
			return alice.call("relay_getSubscription", kept.ID).Code() == harness.CodeUnknownSubscription
		})
	})
}
