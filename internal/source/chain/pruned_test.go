package chain_test

import (
	"encoding/json"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

func TestAReadIsNotGivenAPartOfThePast(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		first := relaytest.NodeWithPast(20, 1)
		second := first.Replica()
		r := relaytest.NewRig(t, relay.Auto, nil, first, second)
		logs := func() (got []struct{ TransactionHash string }, text string) {
			time.Sleep(2 * time.Second) // past the answer that readers share
			text = r.Call("eth_getLogs", `[{"fromBlock":"0x2"}]`)
			_ = json.Unmarshal([]byte(text), &got) // an error has none
			return got, text
		}
		logs()
		first.KeepFrom(18)
		got, text := logs()
		if len(got) != 19 {
			t.Fatalf("with one node pruned: %.200s", text)
		}
		stranger := relaytest.NewRig(t, relay.Auto, nil, first, second) // which has to look the hash up
		if text := stranger.Call("eth_getTransactionReceipt", `["`+got[0].TransactionHash+`"]`); !strings.Contains(text, simnet.TransferTopic) {
			t.Errorf("the receipt is %.200s", text)
		}
		second.KeepFrom(15)
		if _, text := logs(); !strings.Contains(text, "the oldest block allowed is 15") {
			t.Errorf("with both pruned: %.200s", text)
		}
	})
}
