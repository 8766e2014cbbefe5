package streams

import (
	"encoding/json"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestFilters(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode, "POLL_BATCH_SIZE=10")
		native := mirror.AddToken("", simnet.State{Symbol: "HTS"})
		contractA, _ := mirror.Lookup(harness.TokenA)

		// A case names the logs that it expects by their letters.
		txs := []simnet.Tx{
			{Logs: []simnet.Log{
				simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 1),      // a
				simnet.Transfer(harness.TokenA, harness.Bob, harness.Alice, 2),      // b
				simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 3),      // c
				simnet.Transfer(harness.TokenB, harness.Alice, harness.Bob, 4),      // d
				simnet.Transfer(harness.TokenB, simnet.ZeroAddress, harness.Bob, 5), // e: a mint
			}},
			{Logs: []simnet.Log{
				{Address: harness.TokenA}, // f: anonymous
				{Address: harness.TokenB, Topics: []string{simnet.TransferTopic}},                                     // g
				{Address: harness.TokenB, Topics: []string{simnet.TransferTopic, harness.Bob, harness.Alice, "0x07"}}, // h: an NFT
			}},
			{Synthetic: true, Logs: []simnet.Log{
				simnet.Transfer(native.Address, simnet.ZeroAddress, harness.Alice, 6), // i: a native mint
			}},
		}
		names := strings.NewReplacer(
			"$tokenA", harness.Quote(harness.TokenA), "$tokenB", harness.Quote(harness.TokenB), "$native", harness.Quote(native.Address),
			"$upperA", harness.Quote(harness.Upper(harness.TokenA)), "$longZeroA", harness.Quote(contractA.LongZero),
			"$Transfer", harness.Quote(simnet.TransferTopic), "$upperTransfer", harness.Quote(harness.Upper(simnet.TransferTopic)),
			"$Approval", harness.Quote(simnet.ApprovalTopic), "$zero", harness.Quote(simnet.ZeroTopic), "$seven", harness.Quote(simnet.Word(7)),
			"$alice", harness.Quote(simnet.Topic(harness.Alice)), "$bob", harness.Quote(simnet.Topic(harness.Bob)),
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

func TestLargestFilter(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode, "WS_VALIDATE_ADDRESSES=false")
		addresses, topics := []string{harness.TokenA}, []string{simnet.TransferTopic}
		for i := range 999 {
			addresses, topics = append(addresses, simnet.Address(i)), append(topics, simnet.Word(int64(i)))
		}
		client := relay.Dial(t)
		sub := client.Subscribe("logs", object{"address": addresses, "topics": []any{topics}})

		logs := mirror.MineLogs(harness.Transfer(harness.TokenB), harness.Transfer(harness.TokenA), simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 1), harness.Transfer(simnet.Address(998))).Logs
		sub.ExpectLogs(logs[1], logs[3])

		for _, tooLarge := range []object{
			{"address": append(addresses, harness.TokenB)},
			{"topics": []any{append(topics, simnet.ApprovalTopic)}},
		} {
			harness.ExpectError(t, client.Call("eth_subscribe", "logs", tooLarge), harness.CodeInvalidSubscription, "at most 1000")
		}
	})
}
