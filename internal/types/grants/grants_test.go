package grants_test

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/jsonrpc"
	"subrelay/internal/memory"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

const toAlice = `"scope":"USER","userId":"alice"`

func grantInvoice(t *testing.T, r *relay.Relay, whom string) error {
	_, err := r.Grant(t.Context(), json.RawMessage(`{"resourceType":"invoice","resourceId":"1","state":{},`+whom+`}`))
	return err
}

func TestASecondGrantNeedsAValidToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := relaytest.StartPublisher(t, relay.Config{})
		s := relaytest.SignIn(t, r, time.Minute)
		if err := grantInvoice(t, r, fmt.Sprintf(`"scope":"CONNECTION","connectionId":%q`, s.ConnectionID())); err != nil {
			t.Fatal(err)
		}
		time.Sleep(2 * time.Minute)
		if grantInvoice(t, r, toAlice) == nil {
			t.Error("a socket whose token has expired took its user's grant")
		}
		s.ExpectNotices(t, 1)
	})
}

func TestAGrantWithNoRoomIsRefusedAsALimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ledger := memory.New(memory.Limit{}, memory.Limit{Name: "WS_MEMORY_LIMIT_PER_IP", Max: 64})
		r := relaytest.StartPublisher(t, relay.Config{Memory: ledger})
		relaytest.SignIn(t, r, time.Minute)
		err := grantInvoice(t, r, toAlice)
		if told, ok := errors.AsType[*jsonrpc.Error](err); !ok || told.Code != jsonrpc.CodeLimitReached || !strings.Contains(told.Message, "WS_MEMORY_LIMIT_PER_IP") {
			t.Errorf("got %v", err)
		}
	})
}
