package relay_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

func TestADeletedContractKeepsItsLogs(t *testing.T) {
	for _, version := range []simnet.Version{simnet.V0145, simnet.Current} {
		t.Run(fmt.Sprint(version), func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				node, address := newNode(), simnet.Address(77)
				node.Speak(version)
				r := newRig(t, relay.PerSubscription, nil, node)
				live := r.open("logs", `{"address":"`+address+`"}`) // before it is deployed
				emit := func() { node.MineLogs(simnet.Transfer(address, address, address, 1)) }
				expect := func(when string, count int) {
					t.Log(when)
					for range 60 { // until all has settled, and left the window
						node.MineLogs(oneTransfer())
						time.Sleep(2 * time.Second)
					}
					live.holds(t, count, "")
					for _, r := range []*rig{r, newRig(t, relay.Auto, nil, node)} {
						if got := r.call("eth_getLogs", `[{"fromBlock":"0x1","address":"`+address+`"}]`); strings.Count(got, "logIndex") != count {
							t.Errorf("read %d logs, want %d: %.200s", strings.Count(got, "logIndex"), count, got)
						}
						past := r.open("logs", `{"fromBlock":1,"address":"`+address+`"}`)
						time.Sleep(2 * time.Second)
						past.holds(t, count, "")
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
