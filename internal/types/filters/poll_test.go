package filters_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

func TestABlockFilterGivesEachHashOnceUntilItIsUninstalled(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		node := relaytest.NewNode()
		r := relaytest.NewRig(t, relay.Auto, nil, node)
		id := "[" + r.Call("eth_newBlockFilter", "[]") + "]"
		first, second := node.Mine(), node.Mine()
		time.Sleep(2 * time.Second)
		if got := r.Call("eth_getFilterChanges", id); !strings.Contains(got, fmt.Sprintf("[%q,%q]", first.Hash, second.Hash)) {
			t.Errorf("the first poll gives %s", got)
		}
		if got := r.Call("eth_getFilterChanges", id); got != "[]" {
			t.Errorf("the second poll gives %s", got)
		}
		if got := r.Call("eth_uninstallFilter", id); got != "true" {
			t.Errorf("uninstalling gives %s", got)
		}
		if got := r.Call("eth_getFilterChanges", id); !strings.Contains(got, "not found") {
			t.Errorf("a poll after that gives %s", got)
		}
	})
}
