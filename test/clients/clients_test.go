package clients

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

const wscat = "node_modules/wscat/bin/wscat"

func TestWscat(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client := snippet.Node(t, wscat, "-c", relay.URL)
	// wscat drops what is typed before it has connected, and does not say when it has.
	harness.Eventually(t, "wscat to connect", func() bool {
		client.Type(harness.Request(0, "eth_chainId"))
		return strings.Contains(client.Output(), `"result":"0x12a"`)
	})

	client.Type(harness.Request(1, "eth_subscribe", "logs", object{"address": harness.TokenA}))
	id := client.Await(`"id":1,"result":"(0x\w+)"`)[1]
	log := mirror.MineLogs(harness.Transfer(harness.TokenA)).Logs[0]
	client.Await(`"subscription":"` + id + `".*"transactionHash":"` + log.TxHash)

	client.Type(harness.Request(2, "eth_unsubscribe", id))
	client.Await(`"id":2,"result":true`)
	relay.AwaitMetric(0, harness.ActiveSubscriptions)
}

func TestEthers6(t *testing.T) {
	mirror, relay := harness.Setup(t)
	client := snippet.Node(t, "ethers6.js", relay.URL, harness.TokenA, "2")
	relay.AwaitMetric(1, harness.ActiveSubscriptions)
	logs := mirror.MineLogs(
		simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 5),
		simnet.Transfer(harness.TokenB, harness.Alice, harness.Bob, 6),
		simnet.Approval(harness.TokenA, harness.Alice, harness.Bob, 7),
		simnet.Transfer(harness.TokenA, harness.Bob, harness.Alice, 8),
	).Logs

	client.Await(fmt.Sprintf("%s %s 5 1 0 %s\n%s %s 8 1 3 %[3]s\n", harness.Alice, harness.Bob, logs[0].TxHash, harness.Bob, harness.Alice))
	client.Await("chain " + harness.ChainID)
	relay.AwaitMetric(1, harness.MethodCalls, `method="eth_unsubscribe"`)
	relay.AwaitMetric(0, harness.ActiveSubscriptions)
	relay.AwaitMetric(1, harness.ActiveSockets)

	client.Stdin.Close()
	if code := client.Wait(); code != 0 {
		t.Errorf("exit code %d", code)
	}
}

func TestDemoPrintsAWscatLineThatWorks(t *testing.T) {
	t.Parallel()
	demo := harness.Launch(t, []string{"demo"})
	line := demo.Await(`wscat (.*` + regexp.QuoteMeta(demo.URL) + `.*)\n`)[1]

	// The shell would split it so, since it quotes nothing but the request.
	args := []string{wscat}
	for _, word := range regexp.MustCompile(`'[^']*'|\S+`).FindAllString(line, -1) {
		args = append(args, strings.Trim(word, "'"))
	}
	snippet.Node(t, args...).Await(`"method":"eth_subscription".*` + simnet.TransferTopic)
}
