package conditions

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestWhereOnLogs(t *testing.T) {
	mirror, relay := start(t)
	client := relay.Dial(t)
	large := client.Subscribe("logs", transfersWhere(`{"and":[
		{"field":"args.value","gte":9007199254740993},
		{"not":{"field":"args.to","in":["`+strings.ToUpper(alice)+`"]}}]}`))
	raw := client.Subscribe("logs", where(`{"or":[{"field":"topics.2","eq":"`+alice+`"},{"field":"args.value","gt":0}]}`))

	logs := mirror.MineLogs(transfer(1<<53), simnet.Transfer(token, bob, alice, 1<<60), transfer(1<<53+1)).Logs
	expectValues(t, large, "9007199254740993")
	raw.ExpectLogs(logs[1]) // without event there are no args, whatever others have asked for
}

func TestWhereOnHeads(t *testing.T) {
	mirror, relay := start(t)
	client := relay.Dial(t)
	busy := client.Subscribe("newHeads", where(`{"field":"gasUsed","gt":100000}`))
	params := where(`{"field":"transactions.0.to","eq":"` + otherToken + `"}`)
	params["includeTransactions"] = true
	full := client.Subscribe("newHeads", params)

	mirror.Mine(simnet.Tx{To: token, GasUsed: 100_000})
	heavy := mirror.Mine(simnet.Tx{To: token, GasUsed: 100_001})
	other := mirror.Mine(simnet.Tx{To: otherToken})
	if got := harness.NextResult[object](t, busy)["hash"]; got != heavy.Hash {
		t.Errorf("got the head %v, want %s", got, heavy.Hash)
	}
	if got := harness.NextResult[object](t, full)["hash"]; got != other.Hash {
		t.Errorf("got the block %v, want %s", got, other.Hash)
	}
}

func TestWhereOnReceipts(t *testing.T) {
	mirror, relay := start(t)
	sub := relay.Dial(t).Subscribe("transactionReceipts", where(`{"field":"result","eq":"REVERT","partial":true}`))
	good, reverted := simnet.Tx{To: token}, simnet.Tx{To: token, Result: "CONTRACT_REVERT_EXECUTED"}
	mirror.Mine(good)
	txs := mirror.Mine(reverted, good, reverted).Txs

	type receipt struct{ TransactionHash string }
	if got, want := harness.NextResult[[]receipt](t, sub), []receipt{{txs[0].Hash}, {txs[2].Hash}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestMistakesNameTheirPlace(t *testing.T) {
	_, relay := start(t)
	client := relay.Dial(t)
	refuses := func(kind string, params object, want string) {
		t.Helper()
		if reply := client.Call("eth_subscribe", kind, params); reply.Code() != -32610 || !strings.HasSuffix(reply.Error.Message, ": "+want) {
			t.Errorf("%s: got %s, want -32610 with %s", kind, reply.Text, want)
		}
	}
	for _, kind := range []string{"logs", "newHeads", "transactionReceipts"} {
		refuses(kind, where(`{"and":[{"field":"a","gte":"many"}]}`), `where.and[0].gte: want a number, a decimal string or hex, got "many"`)
	}
	for want, params := range map[string]object{
		`event: want an ABI type, got "uint7"`:                     {"event": "E(uint7)"},
		`event[1]: want "(", but the signature ends`:               {"event": []string{erc20, "Approval"}},
		`event: want a signature or a list of them, got {"a":"b"}`: {"event": object{"a": "b"}},
		`event: want at most 100 signatures, got 101`:              {"event": slices.Repeat([]string{erc20}, 101)},
		`topics[0] rules out every event`:                          {"event": erc20, "topics": []string{simnet.ApprovalTopic}},
	} {
		refuses("logs", params, want)
	}
}

func TestReorderedParamsShareAGroup(t *testing.T) {
	mirror, relay := start(t)
	client := relay.Dial(t)
	const either = `{"%s":[{"field":"args.value","eq":%s},{"field":"args.value","eq":%s}]}`
	params := func(condition string, events ...string) object {
		p := where(condition)
		p["event"] = events
		return p
	}
	first := client.Subscribe("logs", params(fmt.Sprintf(either, "or", "1", "16"), erc20, approval))
	second := client.Subscribe("logs", params(fmt.Sprintf(either, "or", `"0x10"`, `"1"`), approval, "event "+erc20))
	relay.AwaitMetric(2, "subrelay_active_subscriptions")
	relay.AwaitMetric(1, "subrelay_active_groups")
	other := client.Subscribe("logs", params(fmt.Sprintf(either, "or", "2", "16"), erc20, approval))
	relay.AwaitMetric(2, "subrelay_active_groups")

	mirror.MineLogs(transfer(1), transfer(2), transfer(16))
	expectValues(t, first, "1", "16")
	expectValues(t, second, "1", "16")
	expectValues(t, other, "2", "16")
}
