package native_test

import (
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

const droppedMetric = "subrelay_dropped_chunk_groups_total"

func lost(id string) simnet.Tx {
	tx := simnet.Submit(id, "lost")
	tx.Message.Lost = true
	return tx
}

func TestAMissingNumberIsAwaitedAndThenTold(t *testing.T) {
	eachMode(t, func(r *rig) {
		r.start()
		b := r.open("topicMessages", object{"topicId": topic})
		late := simnet.Submit(topic, "b")
		late.Message.Late = true
		r.node.Mine(simnet.Submit(topic, "a"), late, simnet.Submit(topic, "c"))
		r.idle(settle / 2)
		r.expect(b, "1:a")
		r.node.Reveal()
		r.idle(settle / 2)
		r.expect(b, "1:a", "2:b", "3:c")

		chunks := simnet.SubmitChunks(topic, now(), "d", "e")
		r.node.Mine(lost(topic), lost(topic), chunks[0], chunks[1], simnet.Submit(topic, "f"))
		r.idle(settle / 2)
		r.expect(b, "1:a", "2:b", "3:c")
		r.idle(2 * settle)
		r.expect(b, "1:a", "2:b", "3:c", "7:de-2", "8:f")

		r.start()
		resumed := r.open("topicMessages", object{"topicId": topic, "after": object{"sequenceNumber": 3}})
		r.idle(settle)
		r.expect(resumed, "7:de-2", "8:f")
	})
}

func TestAGapHoldsUpNoOtherTopic(t *testing.T) {
	eachMode(t, func(r *rig) {
		r.start()
		r.open("topicMessages", object{"topicId": topic})
		other := r.open("topicMessages", object{"topicId": otherTopic})
		r.node.Mine(simnet.Submit(topic, "a"), lost(topic), simnet.Submit(topic, "c"), simnet.Submit(otherTopic, "x"))
		pass(2 * tick)
		r.expect(other, "1:x")
	})
}

func TestAGroupThatIsNotWholeInTimeIsDroppedAndCounted(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.start()
		b := r.open("topicMessages", object{"topicId": topic})
		slow, timely := simnet.SubmitChunks(topic, now(), "a", "b"), simnet.SubmitChunks(topic, now()+1, "c", "d")
		r.node.Mine(slow[0], timely[0])
		pass(9 * time.Minute)
		r.node.Mine(timely[1])
		pass(2 * time.Minute)
		r.node.Mine(slow[1], simnet.Submit(topic, "e"))
		r.idle(settle)
		r.expect(b, "3:cd", "5:e")
		if got := r.metric(droppedMetric); !slices.Equal(got, []string{droppedMetric + " 1"}) {
			r.t.Errorf("got the metrics %q, want one group", got)
		}
	})
}

func TestIdleTopicsCostLittle(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.start()
		var ids []string
		var inboxes []*inbox
		for range 1000 {
			ids = append(ids, r.node.AddTopic("").ID)
			inboxes = append(inboxes, r.open("topicMessages", object{"topicId": ids[len(ids)-1]}))
		}
		r.idle(4 * settle)

		const ticks = 60
		before := r.node.Count(simnet.AllRoutes)
		for range ticks / 4 {
			r.node.Mine(simnet.Submit(topic, "for nobody"), simnet.Pay("0.0.7", "0.0.8", 1))
			pass(4 * tick)
		}
		cost := r.node.Count(simnet.AllRoutes) - before
		r.t.Logf("%d requests in %d ticks", cost, ticks)
		if cost > 3*ticks {
			r.t.Errorf("want at most 3 a tick")
		}
		for _, i := range []int{0, 517, 999} {
			r.node.Mine(simnet.Submit(ids[i], "news"))
			pass(2 * tick)
			r.expect(inboxes[i], "1:news")
		}
	})
}

func TestFewTopicsOnABusyNetworkArePolledDirectly(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.start()
		b := r.open("topicMessages", object{"topicId": topic})
		var want []string
		busy := func(blocks int) {
			for range blocks {
				r.node.Mine(append(slices.Repeat([]simnet.Tx{simnet.Submit(otherTopic, "noise")}, 400), simnet.Submit(topic, "a"))...)
				want = append(want, fmt.Sprint(len(want)+1, ":a"))
				pass(2 * tick)
			}
		}
		busy(15)
		const blocks = 10 // of five pages each
		before := r.node.Count(simnet.RouteTransactions)
		busy(blocks)
		if pages := r.node.Count(simnet.RouteTransactions) - before; pages > blocks {
			r.t.Errorf("read %d pages of transactions for %d blocks", pages, blocks)
		}
		r.expect(b, want...)
	})
}

func TestAWholeLifeIsReadWhateverTheReplayLimit(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto, MaxReplayBlocks: 5}, func(r *rig) {
		var want []string
		for i := range 250 {
			r.node.MineAt(time.Now().Add(time.Duration(i-250)*5*time.Minute), simnet.Submit(topic, "a"))
			want = append(want, fmt.Sprint(i+1, ":a"))
		}
		r.start()
		if _, err := r.subscribe("topicMessages", object{"topicId": topic, "fromBlock": 1}); err == nil {
			r.t.Error("fromBlock is not held to the limit")
		}
		b := r.open("topicMessages", object{"topicId": topic, "fromSequence": 1})
		r.node.Mine(simnet.Submit(topic, "b"))
		r.idle(settle)
		r.expect(b, append(want, "251:b")...)

		// One who is cut off half-way must be able to go on.
		resumed := r.open("topicMessages", object{"topicId": topic, "after": object{"sequenceNumber": 100}})
		r.idle(settle)
		r.expect(resumed, append(want[100:], "251:b")...)
	})
}

func TestAnIDThatIsNoTopicIsRefused(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto, ValidateAddresses: true}, func(r *rig) {
		account, deleted, proven := r.node.AddAccount("").ID, r.node.AddTopic("").ID, r.node.AddTopic("").ID
		r.node.Mine(simnet.Submit(deleted, "a"), simnet.Submit(proven, "a"))
		r.node.Delete(deleted)
		r.start()
		for _, id := range []string{account, "0.0.999999", "nonsense", simnet.Address(1), ""} {
			var refusal *jsonrpc.Error
			if _, err := r.subscribe("topicMessages", object{"topicId": id}); !errors.As(err, &refusal) || refusal.Code != -32610 {
				r.t.Errorf("%q: got %v, want -32610", id, err)
			}
		}
		r.open("topicMessages", object{"topicId": topic})
		past := r.open("topicMessages", object{"topicId": deleted, "fromSequence": 1})
		r.node.HideTopics(true)
		r.open("topicMessages", object{"topicId": proven})
		r.idle(settle)
		r.expect(past, "1:a")
	})
}

// One row is spoiled in each field in turn. What comes after it must still arrive.
func TestSpoiledRowsStopNoStream(t *testing.T) {
	fields := map[string][]string{
		"topicMessages": {"chunk_info", "message", "payer_account_id", "running_hash", "sequence_number", "topic_id", "consensus_timestamp", "entity_id"},
		"transactions": {
			"charged_tx_fee", "entity_id", "memo_base64", "name", "nft_transfers", "nonce", "result", "scheduled",
			"token_transfers", "transaction_hash", "transaction_id", "transfers", "consensus_timestamp",
		},
	}
	for name, params := range map[string]object{"topicMessages": {"topicId": topic}, "transactions": {}} {
		for _, field := range fields[name] {
			t.Run(name+"/"+field, func(t *testing.T) {
				withRig(t, relay.Config{Mode: relay.Shared}, func(r *rig) {
					r.start()
					b := r.open(name, params)
					spoiled := map[any]any{}
					var last simnet.Block
					for _, value := range []any{nil, "?", -1.5, []any{nil, 1}, object{"number": "x"}} {
						last = r.node.Mine(simnet.Submit(topic, "spoiled"), simnet.Submit(topic, "sound"))
						spoiled[last.From.String()] = value
					}
					r.node.Spoil(func(_ simnet.Route, row object) {
						if value, ok := spoiled[row["consensus_timestamp"]]; ok {
							row[field] = value
						}
					})
					r.idle(3 * settle)
					sound := slices.DeleteFunc(b.read(r.t), func(got result) bool {
						_, is := spoiled[got.ConsensusTimestamp]
						return is
					})
					if len(sound) != len(spoiled) || sound[len(sound)-1].ConsensusTimestamp != last.To.String() {
						r.t.Errorf("got %d of the %d sound rows", len(sound), len(spoiled))
					}
				})
			})
		}
	}
}
