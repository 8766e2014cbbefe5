package fleet

import (
	"encoding/json"
	"reflect"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestAFilterWorksOnAnyRelayAndCountsOnce(t *testing.T) {
	f := start(t, "RPC_HTTP_ENABLED=true", "WS_SUBSCRIPTION_LIMIT_PER_IP=1")
	call := func(relay *harness.Relay, method string, params ...any) harness.Frame {
		return relay.Post(harness.Request(1, method, params...)).Frame
	}
	home := f.relays[0]
	id := call(home, "eth_newFilter", object{"address": harness.TokenA}).Result

	polls := 0
	expect := func(block simnet.Block) {
		t.Helper()
		var got []object
		f.await("a filter's log", func() bool {
			polls++
			reply := call(f.relays[polls%len(f.relays)], "eth_getFilterChanges", id)
			if json.Unmarshal(reply.Result, &got) != nil {
				t.Fatalf("polling: %s", reply.Text)
			}
			return len(got) > 0
		})
		if want := []object{harness.EthereumLog(block.Logs[0])}; !reflect.DeepEqual(got, want) {
			t.Fatalf("got %v, want %v", got, want)
		}
	}
	mine := func() simnet.Block {
		return f.mirror.MineLogs(simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 1))
	}
	for range 6 {
		expect(mine())
	}
	if reply := call(f.relays[1], "eth_newBlockFilter"); reply.Code() != -32608 {
		t.Fatalf("a second filter: %s", reply.Text)
	}

	missed := mine()
	f.kill(home)
	expect(missed)
	expect(mine())
	if reply := call(f.relays[0], "eth_uninstallFilter", id); string(reply.Result) != "true" {
		t.Fatalf("uninstalling: %s", reply.Text)
	}
	if reply := call(f.relays[1], "eth_getFilterChanges", id); reply.Code() != -32000 {
		t.Fatalf("after uninstalling: %s", reply.Text)
	}
}

func TestUninstallingAnywhereFreesTheSlot(t *testing.T) {
	f := start(t, "WS_SUBSCRIPTION_LIMIT_PER_IP=1")
	home, other := f.relays[0].Dial(t), f.relays[1].Dial(t)
	other.Call("eth_uninstallFilter", home.Call("eth_newBlockFilter").Result)
	f.await("the slot", func() bool { return other.Call("eth_newBlockFilter").Error == nil })
}
