package conditions

import (
	"fmt"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// costly returns a condition of about 1,000 steps for each digit of a log's data.
// Its pattern fails at once, so the test does not do the work that is paid for.
func costly(variant int) object {
	return where(fmt.Sprintf(`{"not":{"field":"data","matches":"[yz]{1000}%d"}}`, variant))
}

func logOf(digits int) simnet.Log {
	return simnet.Log{Address: token, Data: "0x" + strings.Repeat("1", digits)}
}

func expectAbort(t *testing.T, client *harness.Client) {
	t.Helper()
	frame := client.Next()
	for frame.Error == nil {
		frame = client.Next()
	}
	if frame.Code() != -32611 || !strings.Contains(frame.Text, "too much work") {
		t.Fatalf("got %s, want an abort for too much work", frame.Text)
	}
}

func TestTooMuchWorkOnOneEventAborts(t *testing.T) {
	mirror, relay := start(t)
	live, replaying := relay.Dial(t), relay.Dial(t)
	live.Subscribe("logs", costly(0))
	modest := relay.Dial(t).Subscribe("logs", where(`{"field":"data","like":"0x1*1"}`))
	log := mirror.MineLogs(logOf(20_000)).Logs[0]
	expectAbort(t, live)
	modest.ExpectLogs(log)

	params := costly(0)
	params["fromBlock"] = harness.EthereumLog(log)["blockNumber"]
	replaying.Subscribe("logs", params)
	expectAbort(t, replaying)
	relay.AwaitMetric(2, "subrelay_subscriptions_aborted_total", `cause="too_costly"`)
}

func TestAnIPPaysForAllItsConditions(t *testing.T) {
	mirror, relay := start(t, "TRUSTED_PROXIES=127.0.0.1")
	greedy := relay.Dial(t, "X-Forwarded-For: 192.0.2.1")
	for i := range 200 { // each within the limit for one event, and together minutes of allowance
		greedy.Subscribe("logs", costly(i))
	}
	sharing := relay.Dial(t, "X-Forwarded-For: 192.0.2.2").Subscribe("logs", costly(0))

	logs := mirror.MineLogs(logOf(4000), logOf(4000)).Logs
	expectAbort(t, greedy)
	sharing.ExpectLogs(logs...)
}
