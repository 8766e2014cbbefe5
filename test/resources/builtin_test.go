package resources_test

import (
	"net/http"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestBuiltInTypes(t *testing.T) {
	w := newWorld(t)
	node := w.mirror.Node
	alice, vault, coin := node.AddAccount(simnet.Address(1)), node.AddContract(simnet.Address(2)), node.AddToken("", simnet.State{Supply: 1})
	hash := simnet.Word(7)
	c := w.serve().anonymous()
	account := c.watch("account", alice.ID).expectEvent("SNAPSHOT", `"tokens":[]`)
	byLongZero := c.watch("account", alice.LongZero).expectEvent("SNAPSHOT", `"resourceId":"`+alice.LongZero)
	byAddress := c.watch("account", alice.Address).expectEvent("SNAPSHOT", `"account":"`+alice.ID)
	token := c.watch("token", coin.Address).expectEvent("SNAPSHOT", `"total_supply":"1"`)
	contract := c.watch("contract", vault.Address)
	if state := string(contract.next().State); !strings.Contains(state, vault.ID) || strings.Contains(state, "bytecode") {
		t.Errorf("the contract is %s", state)
	}
	var transactions []watch
	for _, id := range []string{"0.0.2@1700000000.000000001", "0.0.2-1700000000-000000001", hash} {
		transactions = append(transactions, c.watch("transaction", id).expect("SNAPSHOT null -> null"))
	}

	node.Inject(simnet.Fault{Route: simnet.RouteAccount | simnet.RouteToken, Status: http.StatusBadGateway, Times: 6})
	w.mirror.AwaitFaults()
	node.Associate(alice.ID, coin.ID, 1<<53+1)
	node.Update(coin.ID, func(s *simnet.State) { s.Supply = 2 })
	node.Delete(vault.ID)
	node.Mine(simnet.Tx{ID: "0.0.2-1700000000-000000001", Hash: hash})
	for _, a := range []watch{account, byLongZero, byAddress} {
		a.expectEvent("CONNECT", `"relation":{"name":"tokens","id":"`+coin.ID, `"balance":9007199254740993`)
	}
	token.expectEvent("UPDATE", `"total_supply":"2"`)
	contract.expectEvent("DELETE", `"state":null`)
	for _, tx := range transactions {
		tx.expectEvent("CREATE", `"result":"SUCCESS"`)
	}

	node.Dissociate(alice.ID, coin.ID)
	account.expectEvent("DISCONNECT", `"relation":{"name":"tokens","id":"`+coin.ID)
	asked := node.Requests(simnet.RouteToken)
	if asked[len(asked)-1].Header.Get("If-None-Match") == "" {
		t.Error("the token was polled without its ETag")
	}
}

func TestTheDemosLineShowsEachTypeChanging(t *testing.T) {
	t.Parallel()
	demo := harness.Launch(t, []string{"demo"}, "DATA_DIR="+t.TempDir())
	c := demo.Dial(t)
	c.Send(demo.Await(`wscat -c \S+ -w \d+ -x '(.*relay_subscribe.*)'\n`)[1])
	harness.ExpectWords(t, c.Next().Text, `"result":["0x`)

	unseen := map[string]bool{
		"account UPDATE": true, "account CONNECT": true, "account DISCONNECT": true,
		"token UPDATE": true, "contract UPDATE": true, "transaction CREATE": true,
	}
	for frames := 0; len(unseen) > 0; frames++ {
		var r result
		decode(t, c.Next().Params.Result, &r)
		delete(unseen, r.ResourceType+" "+r.Event)
		if frames > 300 {
			t.Fatalf("the demo did not show %v", unseen)
		}
	}
}
