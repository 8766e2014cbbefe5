package conditions

import (
	"reflect"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func decoded(log simnet.MinedLog, name string, args object) object {
	result := harness.EthereumLog(log)
	result["event"], result["args"] = name, args
	return result
}

func TestEvent(t *testing.T) {
	for _, mode := range []string{"shared", "per-subscription"} {
		t.Run(mode, func(t *testing.T) { testEvent(t, mode) })
	}
}

func testEvent(t *testing.T, mode string) {
	mirror, relay := start(t, "POLL_MODE="+mode)
	nft, noData, dirty := transfer(0), transfer(1), transfer(2)
	nft.Topics = append(nft.Topics, simnet.Word(77))
	noData.Data = "0x"
	dirty.Topics[2] = simnet.TransferTopic // too long for an address
	script := []simnet.Log{
		transfer(5), nft, noData, dirty, {Address: token},
		simnet.Approval(token, alice, bob, 6), simnet.Transfer(otherToken, bob, alice, 7),
	}

	type result struct {
		index int
		name  string
		args  object
	}
	paid := result{0, "Transfer", object{"from": alice, "to": bob, "value": "5"}}
	moved := result{1, "Transfer", object{"from": alice, "to": bob, "tokenId": "77"}}
	approved := result{5, "Approval", object{"owner": alice, "spender": bob, "value": "6"}}
	repaid := result{6, "Transfer", object{"from": bob, "to": alice, "value": "7"}}
	tests := []struct {
		params object
		want   []result
	}{
		{object{"event": erc20}, []result{paid, repaid}},
		{object{"event": "event " + erc721}, []result{moved}},
		{object{"event": []string{erc721, approval, erc20}}, []result{paid, moved, approved, repaid}},
		{object{"event": erc20, "address": otherToken}, []result{repaid}},
		{object{"event": []string{erc20, erc721}, "topics": []any{nil, simnet.Topic(alice)}}, []result{paid, moved}},
		{object{"event": []string{erc20, approval}, "topics": []any{simnet.ApprovalTopic}}, []result{approved}},
		{
			object{"event": "Transfer(address indexed src, address indexed, uint wad)", "address": token},
			[]result{{0, "Transfer", object{"src": alice, "1": bob, "wad": "5"}}},
		},
	}

	client := relay.Dial(t)
	plain := client.Subscribe("logs")
	var subs []*harness.Subscription
	for _, test := range tests {
		subs = append(subs, client.Subscribe("logs", test.params))
	}
	for range 2 { // the second round shows that the first had nothing more
		logs := mirror.MineLogs(script...).Logs
		plain.ExpectLogs(logs...)
		for i, test := range tests {
			for _, r := range test.want {
				if got, want := harness.NextResult[object](t, subs[i]), decoded(logs[r.index], r.name, r.args); !reflect.DeepEqual(got, want) {
					t.Fatalf("%v:\n got %v\nwant %v", test.params, got, want)
				}
			}
		}
	}
}

func TestReplayIsDecodedAndFiltered(t *testing.T) {
	mirror, relay := start(t)
	mirror.MineLogs(transfer(100))
	first := mirror.MineLogs(transfer(1), transfer(101), simnet.Approval(token, alice, bob, 102))
	for range 3 { // whole pages with no match
		var small []simnet.Log
		for amount := range int64(100) {
			small = append(small, transfer(amount))
		}
		mirror.MineLogs(small...)
	}
	mirror.MineLogs(transfer(103))

	params := transfersWhere(`{"field":"args.value","gte":100}`)
	params["fromBlock"] = harness.EthereumLog(first.Logs[0])["blockNumber"]
	sub := relay.Dial(t).Subscribe("logs", params)
	expectValues(t, sub, "101", "103")
	mirror.MineLogs(transfer(2), transfer(104))
	expectValues(t, sub, "104")
}
