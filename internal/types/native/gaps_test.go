package native_test

import (
	"bytes"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

func TestWhatShowsAfterItHasSettledIsToldAsMissing(t *testing.T) {
	eachMode(t, func(r *rig) {
		r.start()
		first, second := r.open("topicMessages", object{"topicId": topic}), r.open("topicMessages", object{"topicId": otherTopic})
		r.node.Mine(simnet.Submit(topic, "a"))
		r.idle(settle)
		release, releaseOther := r.node.LagShard(topic), r.node.LagShard(otherTopic)
		r.node.Mine(simnet.Submit(topic, "b"), simnet.Submit(otherTopic, "x"))
		r.idle(4 * settle)
		release()
		releaseOther()
		r.node.Mine(simnet.Submit(topic, "c"), simnet.Submit(otherTopic, "y"))
		r.idle(2 * settle)
		r.expect(first, "1:a", "3:c-1")
		r.expect(second, "2:y-1")
	})
}

func TestAResumeBetweenAGapAndTheNextMessageIsToldOfIt(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.start()
		chunks := simnet.SubmitChunks(topic, now(), "b", "c")
		raw := r.open("topicMessages", object{"topicId": topic, "reassemble": false})
		r.node.Mine(simnet.Submit(topic, "a"), lost(topic), chunks[0])
		r.idle(2 * settle)
		r.expect(raw, "1:a", "3:b-1")

		// A checkpoint can stand there too.
		b := r.open("topicMessages", object{"topicId": topic, "after": raw.read(r.t)[1].cursor})
		r.node.Mine(chunks[1])
		r.idle(settle)
		r.expect(b, "4:bc-1")
	})
}

func TestAChunkFromBeforeTheStartIsAwaited(t *testing.T) {
	eachMode(t, func(r *rig) {
		r.start()
		chunks := simnet.SubmitChunks(topic, now(), "a", "b", "c")
		chunks[0].Message.Late = true
		r.node.Mine(chunks[:2]...)
		pass(2 * tick)
		b := r.open("topicMessages", object{"topicId": topic})
		r.node.Mine(chunks[2])
		pass(2 * tick)
		r.node.Reveal()
		r.idle(settle)
		r.expect(b, "3:abc")
	})
}

func TestALateMessageFromBeforeTheStartIsNotMissing(t *testing.T) {
	eachMode(t, func(r *rig) {
		r.start()
		late := simnet.Submit(topic, "a")
		late.Message.Late = true
		r.node.Mine(late)
		pass(2 * tick)
		b := r.open("topicMessages", object{"topicId": topic})
		r.node.Mine(simnet.Submit(topic, "b"))
		pass(2 * tick)
		r.node.Reveal()
		pass(2 * tick)
		r.expect(b, "2:b")
	})
}

func TestASubmissionThatNamesNoTopicWakesThemAll(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Shared}, func(r *rig) {
		r.start()
		b := r.open("topicMessages", object{"topicId": topic})
		r.node.Spoil(func(_ simnet.Route, row object) { delete(row, "entity_id") })
		r.node.Mine(simnet.Submit(topic, "a"))
		pass(2 * tick)
		r.expect(b, "1:a")
	})
}

func TestPrunedMessagesAreNotPassedInSilence(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.node.MineAt(time.Now().Add(-2*time.Hour), simnet.Submit(topic, "a"), simnet.Submit(topic, "b"))
		r.node.KeepFrom(r.node.MineAt(time.Now().Add(-time.Hour), simnet.Submit(topic, "c")).Number)
		r.start()
		_, err := r.subscribe("topicMessages", object{"topicId": topic, "fromSequence": 1})
		if err == nil || !strings.Contains(err.Error(), "history is shorter") {
			r.t.Errorf("got %v, want a refusal", err)
		}
	})
}

func TestARangeOfBlocksHasOnlyItsMessages(t *testing.T) {
	eachMode(t, func(r *rig) {
		for i, text := range []string{"a", "b", "c", "d"} {
			r.node.MineAt(time.Now().Add(time.Duration(i-10)*time.Hour), simnet.Submit(topic, text))
		}
		r.start()
		past := r.open("topicMessages", object{"topicId": topic, "fromBlock": 2, "toBlock": 3})
		coming := r.open("topicMessages", object{"topicId": topic, "fromSequence": 6, "toBlock": r.node.Head().Number + 2})
		for _, text := range []string{"e", "f", "g"} {
			r.node.Mine(simnet.Submit(topic, text))
			pass(2 * tick)
		}
		r.idle(settle)
		r.expect(past, "2:b", "3:c")
		r.expect(coming, "6:f")
	})
}

func TestAFollowerGetsWhatItsLeaderDoes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := simnet.New()
		replica := node.Replica()
		leader, follower, _ := relaytest.Setup{}.NewPair(t, node, replica)
		open := func(r *relaytest.Rig) []*relaytest.Inbox {
			return []*relaytest.Inbox{r.Open("topicMessages", `{"topicId":"`+topic+`"}`), r.Open("transactions", `{"accounts":"0.0.8"}`)}
		}
		ofLeader, ofFollower := open(leader), open(follower)
		const blocks = 20
		var before int
		for i := range blocks {
			if i == blocks/2 {
				before = replica.Count(simnet.RouteTransactions)
			}
			payment := simnet.Pay("0.0.7", "0.0.8", 1<<60)
			payment.Memo = "\xff"
			node.Mine(simnet.Submit(topic, "a"), payment, simnet.Submit(topic, "b"), simnet.SendNFT("0.0.9", "", "0.0.8", 1))
			pass(4 * tick)
		}
		for i := range ofLeader {
			ofFollower[i].Holds(t, 2*blocks, "")
			want, _ := ofLeader[i].Read()
			if got, _ := ofFollower[i].Read(); !slices.EqualFunc(got, want, bytes.Equal) {
				t.Errorf("got %s\nwant %s", got, want)
			}
		}
		if asked := replica.Count(simnet.RouteTransactions) - before; asked > 0 {
			t.Errorf("the follower listed transactions %d times", asked)
		}
	})
}
