package graphql_test

import (
	"fmt"
	"net/http/httptest"
	"net/http/httputil"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
	"subrelay/test/snippet"
)

func TestClients(t *testing.T) {
	for _, name := range []string{"graphql-ws", "subscriptions-transport-ws", "graphql-sse", "apollo"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			mirror := harness.NewTokenMirror(t)
			past := mirror.MineLogs(harness.Transfer(harness.TokenA))
			mirror.MineAt(time.Now().Add(2 * time.Second)) // which settles the one before
			r := serve(t, mirror)
			client := snippet.Node(t, "graphql-clients.js", name, r.ws, harness.Token(t, "alice", nil),
				fmt.Sprintf(`subscription { logs(fromBlock: %d, toBlock: %[1]d) { address } }`, past.Number),
				`subscription { logs { nothing } }`,
				`subscription { noteCreated { createdNote } }`, // which needs the token
			)
			client.Await(`(?s)0 next [^\n]*"address":"` + harness.TokenA + `".*0 complete`)
			client.Await(`1 (next|error) .*Cannot query field.*-32602`)
			r.AwaitMetric(1, harness.ActiveSubscriptions, `type="resource"`)
			r.publish(change("note", "CREATE", "1", `"state":{"n":1}`), change("note", "CREATE", "2", `"state":{"n":2}`))
			client.Await(`(?s)"createdNote":{"n":1}.*"createdNote":{"n":2}`)
			r.Stop()
			client.Await(`2 (next|error) .*-32611`)
		})
	}
}

func TestTheAuditAndThePrintedSchema(t *testing.T) {
	t.Parallel()
	printer := harness.Command(t, []string{"schema"}, resourcesFile(t))
	if printer.Wait() != 0 {
		t.Fatal("subrelay schema failed")
	}
	audit := snippet.Node(t, "graphql-audit.js", serve(t, harness.NewMirror(t)).http, writeFile(t, printer.Output()))
	audit.Await(`\d\d audits passed`)
}

func TestTheManualsFirstExample(t *testing.T) {
	t.Parallel()
	mirror := harness.NewMirror(t)
	r := serve(t, mirror)
	curl := manual(t, "GraphQL").Start(t, "http://127.0.0.1:8546/graphql", r.http)
	r.AwaitMetric(1, harness.ActiveSubscriptions)
	curl.Await(`{"newHeads":{"number":"` + harness.Hex(mirror.Mine().Number))
}

func TestTheManualsClientResumesAfterAKill(t *testing.T) {
	t.Parallel()
	mirror := harness.NewTokenMirror(t)
	first, second := serve(t, mirror), serve(t, mirror)
	var host atomic.Value
	host.Store(first.Addr("websocket"))
	balancer := httptest.NewServer(&httputil.ReverseProxy{Rewrite: func(r *httputil.ProxyRequest) {
		r.Out.URL.Scheme, r.Out.URL.Host = "http", host.Load().(string)
	}})
	t.Cleanup(balancer.Close)

	client := manual(t, "Resuming").Start(t, "ws://127.0.0.1:8546", strings.Replace(balancer.URL, "http", "ws", 1))
	first.AwaitMetric(1, harness.ActiveSubscriptions)
	mirror.MineLogs(simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 1))
	client.Await("transfer of 1")
	first.Kill()
	mirror.MineLogs(simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, 2))
	harness.AwaitHead(t, mirror, second.Dial(t))
	host.Store(second.Addr("websocket"))
	client.Await("transfer of 2")
	if got := regexp.MustCompile(`transfer of \d`).FindAllString(client.Output(), -1); len(got) != 2 {
		t.Errorf("got %q, want each once", got)
	}
}
