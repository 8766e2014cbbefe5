package native_test

import (
	"errors"
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

// expectCount checks how many results an inbox has.
func (r *rig) expectCount(b *inbox, want int) {
	r.t.Helper()
	if got := len(b.read(r.t)); got != want {
		r.t.Errorf("got %d results, want %d", got, want)
	}
}

// Old transactions get the block of the first on their page, and replays share pages.
func TestAReplayLosesNothingToThePageOfAnEarlierOne(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		for _, age := range []time.Duration{3 * time.Hour, 2 * time.Hour, time.Hour, 0} {
			r.node.MineAt(time.Now().Add(-age), simnet.Pay("0.0.7", "0.0.8", 1))
		}
		r.start()
		var earlier, later []*inbox
		for range 4 { // more than read at once, so that some follow others within a tick
			earlier = append(earlier, r.open("transactions", object{"fromBlock": 1}))
			later = append(later, r.open("transactions", object{"fromBlock": 2}))
		}
		pass(settle)
		for i := range earlier {
			r.expectCount(earlier[i], 4)
			r.expectCount(later[i], 3)
		}
	})
}

func TestAReplayOfOneAccountSkipsTheRest(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		const blocks = 30
		account := r.node.AddAccount(simnet.Address(1))
		noise := slices.Repeat([]simnet.Tx{simnet.Pay("0.0.7", "0.0.8", 1)}, 100)
		for i := range blocks {
			r.node.MineAt(time.Now().Add(time.Duration(i-blocks)*10*time.Minute), noise...)
		}
		// More logs than a page has, at one time.
		airdrop := simnet.Tx{NFTs: slices.Repeat([]simnet.NFTTransfer{{Token: "0.0.9", Serial: 1, Receiver: account.ID}}, 250)}
		r.node.MineAt(time.Now().Add(-5*time.Minute), airdrop, simnet.Pay("0.0.7", account.ID, 1))
		r.node.MineAt(time.Now().Add(-4*time.Minute), simnet.SendNFT("0.0.9", "0.0.7", account.ID, 2))
		r.start()
		b := r.open("transactions", object{"accounts": account.Address, "fromBlock": 1})
		pass(settle)
		r.expectCount(b, 3)
		var unfiltered int
		for _, request := range r.node.Requests(simnet.RouteTransactions) {
			if !strings.Contains(request.URL, "account.id") && !strings.Contains(request.URL, "transactiontype") {
				unfiltered++
			}
		}
		if unfiltered >= blocks {
			r.t.Errorf("read %d pages of everything", unfiltered)
		}
	})
}

func TestAReplayTakesATypeThatTheMirrorNodeRefuses(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.node.MineAt(time.Now().Add(-time.Hour), simnet.Tx{Type: "NOVELTY"}, simnet.Tx{Type: "TOKENMINT"}, simnet.Tx{Type: "TOKENBURN"})
		r.start()
		b := r.open("transactions", object{"types": []string{"novelty", "TokenMint"}, "fromBlock": 1})
		pass(settle)
		r.expectCount(b, 2)
	})
}

func TestAReplayCrossesTheBoundOfSixtyDays(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		const day = 24 * time.Hour
		r.node = simnet.NewAt(time.Now().Add(-200 * day))
		r.node.BindTimestampRange(true)
		for _, age := range []time.Duration{199 * day, 70 * day, day} {
			r.node.MineAt(time.Now().Add(-age), simnet.Pay("0.0.7", "0.0.8", 1), simnet.SendNFT("0.0.9", "0.0.7", "0.0.8", 1), simnet.Submit(topic, "a"))
		}
		r.start()
		paid, said := r.open("transactions", object{"accounts": "0.0.8", "fromBlock": 1}), r.open("topicMessages", object{"topicId": topic, "fromSequence": 1})
		r.idle(settle)
		r.expectCount(paid, 6)
		r.expectCount(said, 3)
	})
}

func TestFailedStandsForEveryFailure(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.start()
		live := r.open("transactions", object{"statuses": "failed"})
		refused := lost(topic)
		refused.Result = "INVALID_SIGNATURE"
		r.node.Mine(simnet.Submit(topic, "a"), refused)
		r.idle(4 * time.Minute)
		replayed := r.open("transactions", object{"statuses": "failed", "fromBlock": 1})
		r.idle(settle)
		r.expectCount(live, 1)
		r.expectCount(replayed, 1)
	})
}

func TestAStartFarAheadIsRefused(t *testing.T) {
	withRig(t, relay.Config{Mode: relay.Auto}, func(r *rig) {
		r.node.Mine(simnet.Submit(topic, "a"))
		r.start()
		for name, params := range map[string]object{
			"transactions":  {"after": object{"consensusTimestamp": "9000000000.0"}},
			"topicMessages": {"topicId": topic, "after": object{"sequenceNumber": 9999}},
		} {
			var refusal *jsonrpc.Error
			if _, err := r.subscribe(name, params); !errors.As(err, &refusal) || refusal.Code != -32610 {
				r.t.Errorf("%s: got %v, want -32610", name, err)
			}
		}
	})
}
