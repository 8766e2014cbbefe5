package test

import (
	"encoding/json"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestFilters(t *testing.T) {
	inEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := start(t, mode, "POLL_BATCH_SIZE=10")
		native := mirror.AddToken("", simnet.State{Symbol: "HTS"})
		contractA, _ := mirror.Lookup(tokenA)

		// A case names the logs that it expects by their letters.
		txs := []simnet.Tx{
			{Logs: []simnet.Log{
				simnet.Transfer(tokenA, alice, bob, 1),              // a
				simnet.Transfer(tokenA, bob, alice, 2),              // b
				simnet.Approval(tokenA, alice, bob, 3),              // c
				simnet.Transfer(tokenB, alice, bob, 4),              // d
				simnet.Transfer(tokenB, simnet.ZeroAddress, bob, 5), // e: a mint
			}},
			{Logs: []simnet.Log{
				{Address: tokenA}, // f: anonymous
				{Address: tokenB, Topics: []string{simnet.TransferTopic}},                     // g
				{Address: tokenB, Topics: []string{simnet.TransferTopic, bob, alice, "0x07"}}, // h: an NFT
			}},
			{Synthetic: true, Logs: []simnet.Log{
				simnet.Transfer(native.Address, simnet.ZeroAddress, alice, 6), // i: a native mint
			}},
		}
		names := strings.NewReplacer(
			"$tokenA", quote(tokenA), "$tokenB", quote(tokenB), "$native", quote(native.Address),
			"$upperA", quote(upper(tokenA)), "$longZeroA", quote(contractA.LongZero),
			"$Transfer", quote(simnet.TransferTopic), "$upperTransfer", quote(upper(simnet.TransferTopic)),
			"$Approval", quote(simnet.ApprovalTopic), "$zero", quote(simnet.ZeroTopic), "$seven", quote(simnet.Word(7)),
			"$alice", quote(simnet.Topic(alice)), "$bob", quote(simnet.Topic(bob)),
		)
		cases := []struct{ filter, want string }{
			{`null`, "abcdefghi"},
			{`{}`, "abcdefghi"},
			{`{"topics":[]}`, "abcdefghi"},
			{`{"address":null,"topics":null}`, "abcdefghi"},
			{`{"address":[]}`, "abcdefghi"},
			{`{"fromBlock":"0x0","toBlock":"latest"}`, "abcdefghi"},

			{`{"address":$tokenA}`, "abcf"},
			{`{"address":$upperA,"topics":[]}`, "abcf"},
			{`{"address":[$tokenA],"topics":[null]}`, "abc"},
			{`{"address":[$tokenB,$tokenA,$tokenB]}`, "abcdefgh"},
			{`{"address":$longZeroA}`, "abcf"},
			{`{"address":[$longZeroA,$tokenA]}`, "abcf"},
			{`{"address":$native}`, "i"},

			{`{"topics":[$Transfer]}`, "abdeghi"},
			{`{"topics":[$upperTransfer,null,null]}`, "abdehi"},
			{`{"topics":[null,null,null,null]}`, "h"},
			{`{"topics":[[$Transfer,$Approval]]}`, "abcdeghi"},
			{`{"topics":[[$Approval,null]]}`, "abcdeghi"},
			{`{"topics":[null,$alice]}`, "acd"},
			{`{"topics":[[],[],$alice]}`, "bhi"},
			{`{"topics":[null,null,null,$seven]}`, "h"},
			{`{"topics":[$Transfer,[$alice,$bob],$bob]}`, "ad"},
			{`{"topics":[$Transfer,$zero]}`, "ei"},
			{`{"topics":[null,[$zero,$bob]]}`, "behi"},

			{`{"topics":[$Transfer],"address":[$tokenA]}`, "ab"},
			{`{"address":$upperA,"topics":[$Transfer,null,null]}`, "ab"},
			{`{"address":[$tokenB],"fromBlock":"0x0","toBlock":"latest","topics":[[$Transfer],null,[]]}`, "deh"},
			{`{"address":$tokenB,"topics":[$Transfer,$zero]}`, "e"},
			{`{"address":[$tokenA,$native],"topics":[[$Transfer,$Approval],[$alice,$zero]]}`, "aci"},
		}

		client := relay.Dial(t)
		var subs []*harness.Subscription
		for _, c := range cases {
			subs = append(subs, client.Subscribe("logs", json.RawMessage(names.Replace(c.filter))))
		}
		// A stray log in the first block would displace one of the second.
		blocks := []simnet.Block{mirror.Mine(txs...), mirror.Mine(txs...)}
		for i, c := range cases {
			t.Log(c.filter)
			for _, block := range blocks {
				for _, letter := range c.want {
					subs[i].ExpectLogs(block.Logs[letter-'a'])
				}
			}
		}
		client.ExpectNothingElse()
	})
}

func quote(s string) string { return `"` + s + `"` }

func upper(hex string) string { return "0x" + strings.ToUpper(hex[2:]) }

func TestLargestFilter(t *testing.T) {
	inEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := start(t, mode, "WS_VALIDATE_ADDRESSES=false")
		addresses, topics := []string{tokenA}, []string{simnet.TransferTopic}
		for i := range 999 {
			addresses, topics = append(addresses, simnet.Address(i)), append(topics, simnet.Word(int64(i)))
		}
		client := relay.Dial(t)
		sub := client.Subscribe("logs", object{"address": addresses, "topics": []any{topics}})

		logs := mirror.MineLogs(transfer(tokenB), transfer(tokenA), simnet.Approval(tokenA, alice, bob, 1), transfer(simnet.Address(998))).Logs
		sub.ExpectLogs(logs[1], logs[3])

		for _, tooLarge := range []object{
			{"address": append(addresses, tokenB)},
			{"topics": []any{append(topics, simnet.ApprovalTopic)}},
		} {
			expectError(t, client.Call("eth_subscribe", "logs", tooLarge), invalidSubscription, "at most 1000")
		}
	})
}
