package native

import (
	"fmt"
	"slices"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestAMessageIsBytesTextAndJSON(t *testing.T) {
	s := newSite(t)
	next := of(t, s.serve().Dial(t).Subscribe("topicMessages", object{"topicId": topic}))
	first := simnet.Submit(topic, `{"a":1}`)
	first.From = alice
	tx := s.Mine(first, simnet.Submit(topic, "hi"), simnet.Submit(topic, "\xff\xfe")).Txs[0]

	expectJSON(t, next(), fmt.Sprintf(`{"topicId":%q,"sequenceNumber":1,"consensusTimestamp":%q,"payerAccountId":%q,
		"runningHash":%s,"message":"eyJhIjoxfQ==","text":"{\"a\":1}","json":{"a":1}}`, topic, tx.Timestamp, alice, encode(tx.RunningHash)))
	for _, want := range []string{`["aGk=","hi",null]`, `["//4=",null,null]`} {
		got := next()
		expectJSON(t, []any{got["message"], got["text"], got["json"]}, want)
	}
}

func TestAResumeAmongChunksGetsTheWholeMessage(t *testing.T) {
	s := newSite(t)
	client := s.serve().Dial(t)
	live := of(t, client.Subscribe("topicMessages", object{"topicId": topic}))
	apart := of(t, client.Subscribe("topicMessages", object{"topicId": topic, "reassemble": false}))
	chunks := simnet.SubmitChunks(topic, s.Mine().From, "one ", "two ", "three")
	s.Mine(chunks[0], chunks[2], simnet.Submit(topic, "between"))
	between := live.expect(t, "text", "between")
	s.Mine(chunks[1])

	whole := live.expect(t, "text", "one two three")
	expectJSON(t, whole["sequenceNumber"], "4")
	resumed := s.serve("DATA_DIR="+t.TempDir()).Dial(t).Subscribe("topicMessages", object{"topicId": topic, "after": between})
	expectJSON(t, of(t, resumed)(), encode(whole))

	last := apart.expect(t, "text", "one ", "three", "between", "two ")
	harness.ExpectFields(t, last["chunkInfo"].(object), object{"number": 2.0, "total": 3.0})
}

func TestFromSequenceOutreachesTheReplayLimit(t *testing.T) {
	s := newSite(t)
	for _, text := range []string{"a", "b", "c", "d"} {
		s.Mine(simnet.Submit(topic, text))
	}
	client := s.serve("REPLAY_MAX_BLOCKS=1").Dial(t)
	next := of(t, client.Subscribe("topicMessages", object{"topicId": topic, "fromSequence": 1}))
	s.Mine(simnet.Submit(topic, "e"))
	next.expect(t, "text", "a", "b", "c", "d", "e")
}

func TestALostMessageIsReported(t *testing.T) {
	s := newSite(t)
	next := of(t, s.serve("MIRROR_NODE_SETTLE_WINDOW=1s").Dial(t).Subscribe("topicMessages", object{"topicId": topic}))
	lost := simnet.Submit(topic, "lost")
	lost.Message.Lost = true
	s.Mine(simnet.Submit(topic, "a"), lost, simnet.Submit(topic, "b"))
	expectJSON(t, next.expect(t, "text", "a", "b")["missing"], "1")
}

func TestAnIDThatIsNoTopicIsRefused(t *testing.T) {
	reply := newSite(t).serve().Dial(t).Call("eth_subscribe", "topicMessages", object{"topicId": alice})
	harness.ExpectError(t, reply, harness.CodeInvalidSubscription, alice)
}

// liveAndReplayed expects a subscription to some transactions, and a later one that starts at
// their block on another relay, to give the same values in a field.
func (s *site) liveAndReplayed(typ string, params object, txs []simnet.Tx, field string, want ...string) (last object) {
	s.t.Helper()
	live := of(s.t, s.serve().Dial(s.t).Subscribe(typ, params))
	params["fromBlock"] = harness.Hex(s.Mine(txs...).Number)
	last = live.expect(s.t, field, want...)
	replayed := of(s.t, s.serve("DATA_DIR="+s.t.TempDir()).Dial(s.t).Subscribe(typ, params))
	expectJSON(s.t, replayed.expect(s.t, field, want...), encode(last))
	return last
}

func TestWhereSeesAMessagesJSON(t *testing.T) {
	s := newSite(t)
	txs := slices.Concat(
		[]simnet.Tx{simnet.Submit(topic, `{"price":100}`), simnet.Submit(topic, "price 200"), simnet.Submit(topic, `{"price":100.5}`)},
		simnet.SubmitChunks(topic, s.Mine().From, `{"price":1`, `01}`))
	params := object{"topicId": topic, "where": object{"field": "json.price", "gt": 100}}
	s.liveAndReplayed("topicMessages", params, txs, "text", `{"price":100.5}`, `{"price":101}`)
}

func TestAnyFindsALargePaymentToAnAccount(t *testing.T) {
	received := object{"and": []object{{"field": "account", "eq": bob}, {"field": "amount", "gte": "1000000000"}}}
	newSite(t).liveAndReplayed("transactions", object{"accounts": bob, "where": object{"field": "transfers", "any": received}}, []simnet.Tx{
		noted("too little", simnet.Pay(alice, bob, 10*hbar-1)),
		noted("enough", simnet.Pay(alice, bob, 10*hbar)),
		noted("the other way", simnet.Pay(bob, alice, 20*hbar)),
		noted("more", simnet.Pay(carol, bob, 1<<53+1)),
	}, "memo", "enough", "more")
}

func TestAnAccountIsAPartyToEveryKindOfTransfer(t *testing.T) {
	last := newSite(t).liveAndReplayed("transactions", object{"accounts": bob}, []simnet.Tx{
		noted("payer", simnet.Tx{From: bob, Type: "TOKENASSOCIATE"}),
		noted("hbar", simnet.Pay(alice, bob, 1)),
		noted("another's", simnet.Pay(alice, carol, 1)),
		noted("token", simnet.PayToken(coin, alice, bob, 2)),
		noted("nft", simnet.SendNFT(art, alice, bob, 3)),
	}, "memo", "payer", "hbar", "token", "nft")
	harness.ExpectFields(t, last, object{"type": "CRYPTOTRANSFER", "result": "SUCCESS", "payer": alice})
	expectJSON(t, last["nftTransfers"], fmt.Sprintf(`[{"tokenId":%q,"serialNumber":3,"sender":%q,"receiver":%q}]`, art, alice, bob))
}
