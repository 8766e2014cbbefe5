package stored_test

import (
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const transferEvent = "Transfer(address indexed from, address indexed to, uint256 value)"

func TestFirstMatchingFilterDecodes(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay := s.serve()
	large := object{"type": "logs", "event": transferEvent, "where": object{"field": "args.value", "gte": 100}}
	id := overHTTP(t, relay, "").create(large, logsOf(token)).ID
	all := open(t, relay, "", id)
	narrowed := open(t, relay, "", id, object{"where": object{"field": "data.address", "eq": otherToken}})

	logs := s.mirror.MineLogs(transfer(token, 100), transfer(otherToken, 1), transfer(token, 1), transfer(otherToken, 100)).Logs
	var events []any
	for _, r := range all.expect(logNames(logs[0], logs[2], logs[3])...) {
		events = append(events, r.Data["event"])
	}
	expectEqual(t, events, []any{"Transfer", nil, "Transfer"})
	narrowed.expect(logNames(logs[3])...)
}

func TestBlockIsSentOnceInItsFullerForm(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay := s.serve()
	id := overHTTP(t, relay, "").create(object{"type": "newHeads"}, object{"type": "newHeads", "includeTransactions": true}).ID
	heads := open(t, relay, "", id)
	full := heads.expect(headName(s.mirror.Mine(simnet.Tx{})), headName(s.mirror.Mine()))[0]
	if txs, _ := full.Data["transactions"].([]any); len(txs) != 1 {
		t.Errorf("got %v", full.Data)
	}
}

func TestBatches(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay := s.serve()
	c := overHTTP(t, relay, "")
	batched, single := c.createWith(object{"filters": everyEvent, "batch": true}), c.create(everyEvent...)
	live, plain := open(t, relay, "", batched.ID), open(t, relay, "", single.ID)
	block := s.mirror.MineLogs(slices.Repeat([]simnet.Log{transfer(token, 1)}, 250)...)
	want := plain.expect(allNames(block)...)

	for _, arrays := range []stream{live, open(t, relay, "", batched.ID)} {
		var got []result
		longest := 0
		for len(got) < len(want) {
			array := harness.Decode[[]result](t, arrays.Next().Params.Result)
			got, longest = append(got, array...), max(longest, len(array))
			if len(array) == 0 {
				t.Fatal("an empty array")
			}
		}
		expectEqual(t, got, want)
		expectEqual(t, longest, 100)
	}
}

// A block's bloom and gas leave out the logs of native tokens, so they cannot
// show that a block has none, and only a later log or time can.
func TestMixedStreamWaitsForLateLogs(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	native := s.mirror.AddToken("", simnet.State{}).Address
	relay := s.serve()
	mixed := open(t, relay, "", overHTTP(t, relay, "").create(logsOf(native), object{"type": "newHeads"}).ID)
	heads := relay.Dial(t).Subscribe("newHeads")

	s.mirror.Hold()
	late, empty := s.mirror.Mine(simnet.Tx{Synthetic: true, Logs: []simnet.Log{transfer(native, 1)}}), s.mirror.Mine()
	heads.Next()
	heads.Next()
	s.mirror.AwaitTicks(5)
	s.mirror.Release()
	mixed.expect(allNames(late)...)

	s.mirror.AwaitTicks(5)
	mixed.client.ExpectNothingElse()
	others := s.mirror.MineLogs(transfer(otherToken, 1))
	mixed.expect(headName(empty), headName(others))
}

func TestQuietMixedStreamMovesOnOnceSettled(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay := s.serve("MIRROR_NODE_SETTLE_WINDOW=300ms")
	mixed := open(t, relay, "", overHTTP(t, relay, "").create(everyEvent...).ID)
	first := s.mirror.Mine()

	var frames []harness.Frame
	harness.Eventually(t, "a head", func() bool {
		s.mirror.Mine()
		s.mirror.AwaitTicks(1)
		frames = mixed.client.Rest()
		return len(frames) > 0
	})
	expectEqual(t, harness.Decode[result](t, frames[0].Params.Result).name(), headName(first))
}
