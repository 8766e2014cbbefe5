package stored_test

import (
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestResumeAfterAKill(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		s.mirror.MineLogs(transfer(token, 1)) // before the record, and so never sent
		relay := s.serve()
		made := overHTTP(t, relay, "alice").create(logsOf(token))
		live := open(t, relay, "alice", made.ID)
		seen := s.mirror.MineLogs(transfer(token, 2), transfer(token, 3))
		cursor := live.expectLogs(seen.Logs[0]) // the client stops within a transaction
		justMade := overHTTP(t, relay, "alice").create(logsOf(otherToken))
		relay.Kill()

		missed := seen.Logs[1:]
		for i := range int64(3) {
			block := s.mirror.MineLogs(slices.Concat([]simnet.Log{transfer(otherToken, i)}, slices.Repeat([]simnet.Log{transfer(token, i)}, 45))...)
			missed = slices.Concat(missed, block.Logs[1:])
			s.mirror.Mine()
		}
		if s.redis != nil {
			s.redis.Restart()
		}
		relay = s.serve()
		expectEqual(t, overHTTP(t, relay, "alice").list().Subscriptions, []record{made, justMade})

		resumed, afresh := open(t, relay, "alice", made.ID, object{"after": cursor}), open(t, relay, "alice", made.ID)
		resumed.expectLogs(missed...)
		expectEqual(t, afresh.expectLogs(seen.Logs[0]), cursor)
		afresh.expectLogs(missed...)
		next := s.mirror.MineLogs(transfer(token, 4))
		resumed.expectLogs(next.Logs...)
		afresh.expectLogs(next.Logs...)
	})
}

// everyEvent has filters that overlap, within a type and across types.
var everyEvent = []object{
	logsOf(token), {"type": "transactionReceipts", "statuses": "failed"}, {"type": "newHeads"},
	{"type": "logs", "topics": []any{simnet.TransferTopic}}, {"type": "transactionReceipts"},
}

// mineVariety ends with a receipt and its log, which prove all before them.
func (s *site) mineVariety() []simnet.Block {
	return []simnet.Block{
		s.mirror.Mine(
			simnet.Tx{Logs: []simnet.Log{transfer(token, 1), transfer(otherToken, 2)}},
			simnet.Tx{Result: "CONTRACT_REVERT_EXECUTED"},
			simnet.Tx{Synthetic: true, Logs: []simnet.Log{transfer(s.mirror.AddToken("", simnet.State{}).Address, 3)}},
		),
		s.mirror.Mine(),
		s.mirror.Mine(simnet.Tx{}),
		s.mirror.MineLogs(transfer(token, 4)),
	}
}

func TestMixedStreamResumesFromEveryCursor(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		relays := s.relays()
		id := overHTTP(t, relays[0], "").create(everyEvent...).ID
		live := open(t, relays[0], "", id)
		names := allNames(s.mineVariety()...)
		results := live.expect(names...)

		// A relay that has seen none of it has only the cursor to go by.
		relays[0].Stop()
		client := s.serve().Dial(t)
		streams := make([]stream, len(results))
		for i, r := range results {
			streams[i] = stream{client.Subscribe("stored", object{"id": id, "after": r.Cursor}), t, client}
		}
		later := allNames(s.mirror.MineLogs(transfer(token, 5)))
		for i, resumed := range streams {
			if rest := names[i+1:]; len(rest) > 0 {
				expectEqual(t, resumed.expect(rest...), results[i+1:])
			}
			resumed.expect(later...)
		}
	})
}

func TestStreamTakesARange(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	var logs []simnet.MinedLog
	for i := range int64(6) {
		logs = append(logs, s.mirror.MineLogs(transfer(token, i)).Logs...)
	}
	relay := s.serve()
	id := overHTTP(t, relay, "").create(logsOf(token)).ID

	ranged := open(t, relay, "", id, object{"fromBlock": "0x2", "toBlock": "0x3"})
	cursor := ranged.expectLogs(logs[1:3]...)
	open(t, relay, "", id, object{"fromBlock": "0x2", "after": cursor}).expectLogs(logs[3:]...)
	open(t, relay, "", id, object{"fromBlock": "0x5", "after": cursor}).expectLogs(logs[4:]...)
	ranged.client.ExpectNothingElse()

	relay.Stop()
	refusal := s.serve("REPLAY_MAX_BLOCKS=2").Dial(t).Call("eth_subscribe", "stored", object{"id": id, "after": cursor})
	harness.ExpectError(t, refusal, harness.CodeInvalidSubscription, "the oldest block allowed is 4")
}
