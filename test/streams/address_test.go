package streams

import (
	"net/http"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestAddressMustBeAContractOrAToken(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client := relay.Dial(t)
	client.Subscribe("logs", object{"address": []string{harness.TokenA, mirror.AddToken("", simnet.State{}).Address}})

	account := mirror.AddAccount(harness.Alice)
	replies := map[string]func() harness.Frame{}
	for _, address := range []string{account.Address, account.LongZero, harness.Bob} {
		replies[address] = client.Ask("eth_subscribe", "logs", object{"address": []string{harness.TokenA, address}})
	}
	for address, reply := range replies {
		harness.ExpectError(t, reply(), harness.CodeInvalidSubscription, address)
	}
	relay.AwaitMetric(1, harness.ActiveSubscriptions)
}

func TestAddressLookupsAreCached(t *testing.T) {
	mirror, relay := harness.Setup(t)
	for i := range 3 {
		relay.Dial(t).Subscribe("logs", object{"address": harness.TokenA, "topics": []string{simnet.Word(int64(i))}})
	}
	if n := mirror.Count(simnet.RouteContract); n != 1 {
		t.Errorf("%d lookups, want 1", n)
	}
}

func TestAddressValidationCanBeOff(t *testing.T) {
	harness.InEachMode(t, func(t *testing.T, mode string) {
		mirror, relay := harness.Setup(t, mode, "WS_VALIDATE_ADDRESSES=false")
		sub := relay.Dial(t).Subscribe("logs", object{"address": simnet.Address(1)})
		mirror.Mine()
		mirror.AwaitRequests(simnet.RouteAnyLogs, 2) // before the contract exists
		sub.ExpectLogs(mirror.MineLogs(harness.Transfer(simnet.Address(1))).Logs...)
	})
}

func TestFailedLookupLetsTheAddressThrough(t *testing.T) {
	mirror, relay := harness.Setup(t)
	mirror.Inject(simnet.Fault{Route: simnet.RouteContract, Status: http.StatusServiceUnavailable})
	relay.Dial(t).Subscribe("logs", object{"address": harness.Bob})
}

func TestSlowLookupHoldsUpNoOtherRequest(t *testing.T) {
	// The request never times out, so only the lookup's own limit can end it.
	mirror, relay := harness.Setup(t, "MIRROR_NODE_TIMEOUT=1h")
	mirror.Inject(simnet.Fault{Route: simnet.RouteContract, Hang: true})
	client := relay.Dial(t)
	slow := client.Ask("eth_subscribe", "logs", object{"address": harness.Bob})
	quick := client.Call("eth_chainId")

	reply := slow()
	client.Subscribed(reply)
	if !quick.Arrived.Before(reply.Arrived) {
		t.Error("eth_chainId waited for the lookup")
	}
}

func TestRequestsInFlightAreBounded(t *testing.T) {
	mirror, relay := harness.Setup(t)
	mirror.Inject(simnet.Fault{Route: simnet.RouteContract, Hang: true})
	client := relay.Dial(t)
	const sent = 100
	began := time.Now()
	for i := range sent {
		client.Ask("eth_subscribe", "logs", object{"address": simnet.Address(i)})
	}
	relay.AwaitMetric(sent, harness.ActiveSubscriptions)

	// Each lookup takes 2 s, so those that began sooner were in flight together.
	together := 0
	for _, lookup := range mirror.Requests(simnet.RouteContract) {
		if lookup.Time.Sub(began) < 2*time.Second {
			together++
		}
	}
	if together > 64 {
		t.Errorf("%d requests in flight, want at most 64", together)
	}
}
