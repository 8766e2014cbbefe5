package evm_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

func TestADeletedContractKeepsItsLogs(t *testing.T) {
	for _, version := range []simnet.Version{simnet.V0145, simnet.Current} {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				node, address := relaytest.NewNode(), simnet.Address(77)
				node.Speak(version)
				r := relaytest.NewRig(t, relay.PerSubscription, nil, node)
				live := r.Open("logs", `{"address":"`+address+`"}`) // before it is deployed
				emit := func() { node.MineLogs(simnet.Transfer(address, address, address, 1)) }
				expect := func(when string, count int) {
					t.Log(when)
					for range 60 { // until all has settled, and left the window
						node.MineLogs(relaytest.OneTransfer())
						time.Sleep(2 * time.Second)
					}
					live.Holds(t, count, "")
					for _, r := range []*relaytest.Rig{r, relaytest.NewRig(t, relay.Auto, nil, node)} {
						if got := r.Call("eth_getLogs", `[{"fromBlock":"0x1","address":"`+address+`"}]`); strings.Count(got, "logIndex") != count {
							t.Errorf("read %d logs, want %d: %.200s", strings.Count(got, "logIndex"), count, got)
						}
						past := r.Open("logs", `{"fromBlock":1,"address":"`+address+`"}`)
						time.Sleep(2 * time.Second)
						past.Holds(t, count, "")
					}
				}
				expect("not deployed", 0)
				emit()
				node.Delete(address)
				expect("deployed and deleted between two polls", 1)
				node.Redeploy(address)
				emit()
				expect("deployed again", 2)
				emit()
				node.Delete(address)
				node.Redeploy(address)
				emit()
				expect("replaced between two polls", 4)
				emit()
				node.Delete(address)
				expect("deleted in mid-stream", 5)
			})
		})
	}
}
