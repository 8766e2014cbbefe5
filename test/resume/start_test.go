package resume

import (
	"encoding/json"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestWhereAStreamStarts(t *testing.T) {
	forEachType(t, func(t *testing.T, typ eventType) {
		l := newLedger(t, time.Hour, 12, trades()...)
		relay := l.serve(t)
		from := func(block int) []place { return typ.in(l.blocks[block:]...) }
		after := func(block, index any) object { return object{"blockNumber": block, typ.index: index} }
		afterSecond := from(10)[min(2, typ.count(l.blocks[10])):] // in block 10, or after its header

		cases := map[string]struct {
			params  object
			history []place
		}{
			"fromBlock in hex":      {object{"fromBlock": "0xa"}, from(10)},
			"fromBlock as a number": {object{"fromBlock": 1}, from(1)},
			"fromBlock at the head": {object{"fromBlock": 12, "toBlock": "latest"}, from(12)},
			"0x0":                   {object{"fromBlock": "0x0", "toBlock": "latest"}, nil},
			"earliest":              {object{"fromBlock": "earliest"}, nil},
			"latest":                {object{"fromBlock": "latest"}, nil},
			"after null":            {object{"after": nil}, nil},
			"after in hex":          {object{"after": after("0xa", "0x1")}, afterSecond},
			"after in numbers":      {object{"after": after(10, 1)}, afterSecond},
			"after, as ethers has":  {object{"after": object{"blockNumber": 10, "index": 1, "removed": false}}, afterSecond},
			"after a block's end":   {object{"after": after(10, 99)}, from(11)},
			"after block 0":         {object{"after": after(0, 0)}, from(1)},
			"after the newest":      {object{"after": after(12, 99)}, nil},
			"after, and Go's 0x0":   {object{"fromBlock": "0x0", "after": after(10, 1)}, afterSecond},
			"after is later":        {object{"fromBlock": 3, "after": after(10, 1)}, afterSecond},
			"fromBlock is later":    {object{"fromBlock": 11, "after": after(3, 1)}, from(11)},
		}
		streams := map[string]*stream{}
		for name, c := range cases {
			streams[name] = typ.open(t, relay, c.params)
		}
		live := typ.in(l.mine(trades()...))
		for name, c := range cases {
			streams[name].expect(c.history)
			streams[name].expect(live)
			streams[name].expectNothingElse()
		}
	})
}

func TestReplayedEventIsTheLiveOne(t *testing.T) {
	l := newLedger(t, 0, 0)
	first := l.serve(t)
	requests := []struct {
		name   string
		params object
	}{
		{"logs", object{"event": transferEvent, "where": object{"field": "address", "eq": harness.TokenB}}},
		{"newHeads", object{}},
		{"newHeads", object{"includeTransactions": true}},
		{"transactionReceipts", object{"to": harness.TokenA}},
	}
	var live []*harness.Subscription
	for _, r := range requests {
		live = append(live, first.Dial(t).Subscribe(r.name, r.params))
	}
	l.mine(trades()...)
	client := l.serve(t).Dial(t)
	for i, r := range requests {
		r.params["fromBlock"] = 1
		if got, want := client.Subscribe(r.name, r.params).Next().Params.Result, live[i].Next().Params.Result; string(got) != string(want) {
			t.Errorf("%s %v:\nreplayed %s\n    live %s", r.name, r.params, got, want)
		}
	}
}

func TestStartAheadOfTheHeadWaitsForIt(t *testing.T) {
	forEachType(t, func(t *testing.T, typ eventType) {
		l := newLedger(t, time.Minute, 6, trades()...)
		l.Rewind(2) // the client has come from a relay with a fresher mirror node
		relay := l.serve(t)
		resumed := typ.open(t, relay, object{"after": object{"blockNumber": 5, typ.index: 0}})
		future := typ.open(t, relay, object{"fromBlock": 8})
		l.CatchUp()
		l.mine(trades()...)
		l.mine(trades()...)
		resumed.expect(typ.in(l.blocks[5:]...)[1:])
		future.expect(typ.in(l.blocks[8]))
	})
}

func TestToBlockEndsAStream(t *testing.T) {
	forEachType(t, func(t *testing.T, typ eventType) {
		l := newLedger(t, time.Hour, 6, trades()...)
		relay := l.serve(t)
		witness := typ.open(t, relay, object{})
		past := typ.open(t, relay, object{"fromBlock": 2, "toBlock": "0x4"})
		across := typ.open(t, relay, object{"fromBlock": 5, "toBlock": 7})
		live := typ.open(t, relay, object{"toBlock": 7})
		finished := typ.open(t, relay, object{"after": object{"blockNumber": 5, typ.index: 0}, "toBlock": 4})
		witness.expect(typ.in(l.mine(trades()...), l.mine(trades()...)))

		past.expect(typ.in(l.blocks[2:5]...))
		across.expect(typ.in(l.blocks[5:8]...))
		live.expect(typ.in(l.blocks[7]))
		relay.AwaitMetric(0, activeReplays)
		for _, s := range []*stream{past, across, live, finished} {
			s.expectNothingElse()
			s.Unsubscribe() // it is still open
		}
	})
}

func TestStatusDoesNotOvertakeTheHistory(t *testing.T) {
	l := newLedger(t, time.Hour, 6, trades()...)
	relay := l.serve(t, "WS_POLLING_INTERVAL=10ms", "WS_REQUEST_RATE_PER_IP=0")
	client := relay.Dial(t)
	sub := client.Subscribe("logs", object{"fromBlock": 2, "toBlock": 4})
	harness.Eventually(t, "the replay's end", func() bool { return statusOf(t, client, sub) == status{Progress: 1} })
	if got, want := len(client.Rest()), len(logsOf(l.blocks[2:5])); got != want {
		t.Errorf("%d logs had come when the status said done, want %d", got, want)
	}
	expectError(t, relay.Dial(t).Call("relay_subscriptionStatus", sub.ID), harness.CodeUnknownSubscription, "not found")
}

func TestBadBounds(t *testing.T) {
	client := newLedger(t, time.Hour, 3, simnet.Tx{}).serve(t).Dial(t)
	for _, c := range []struct{ name, params, words string }{
		{"logs", `{"fromBlock":"yesterday"}`, `fromBlock: want a block number, "latest" or "earliest", got "yesterday"`},
		{"logs", `{"fromBlock":-1}`, "fromBlock: want a block number"},
		{"newHeads", `{"fromBlock":1.5}`, "fromBlock: want a block number"},
		{"newHeads", `{"fromBlock":"0xffffffffffffffff"}`, "fromBlock: want a block number"},
		{"transactionReceipts", `{"toBlock":{}}`, "toBlock: want a block number"},
		{"logs", `{"fromBlock":3,"toBlock":2}`, "fromBlock is after toBlock"},
		{"logs", `{"after":"0x2"}`, "after: want the cursor of an earlier result"},
		{"transactionReceipts", `{"after":[{"blockNumber":2,"transactionIndex":0}]}`, "after: want an object, got array"},
		{"newHeads", `{"after":{}}`, "after.blockNumber is missing"},
		{"logs", `{"after":{"blockNumber":2,"transactionIndex":0}}`, "after.logIndex is missing"},
		{"transactionReceipts", `{"after":{"blockNumber":2,"logIndex":0}}`, "after.transactionIndex is missing"},
		{"logs", `{"after":{"blockNumber":null,"logIndex":0}}`, "after.blockNumber: want a whole number"},
		{"logs", `{"after":{"blockNumber":"latest","logIndex":0}}`, "after.blockNumber: want a whole number"},
		{"logs", `{"after":{"blockNumber":2,"logIndex":-1}}`, "after.logIndex: want a whole number"},
	} {
		expectError(t, client.Call("eth_subscribe", c.name, json.RawMessage(c.params)), harness.CodeInvalidSubscription, c.words)
	}
}
