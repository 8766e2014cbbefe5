// Package transports_test holds every transport of the built relay to the same promises,
// and tests what is peculiar to each.
package transports_test

import (
	"context"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

type object = map[string]any

const (
	adminToken  = "the back end's token"
	slowReaders = "subrelay_slow_readers_total"

	resourceTypes = `
resources:
  note:
    published: true
  bill:
    published: true
    auth: {roles: [customer], allow: {customerId: $jwt.sub}}
`
)

// site is a relay with every transport, and its chain.
type site struct {
	*harness.Relay
	t      *testing.T
	mirror *harness.Mirror
	base   string // the URL of its sockets' port, for HTTP
	client *http.Client
	amount int64 // of the last transfer
}

func newSite(t *testing.T, settings ...string) *site {
	t.Helper()
	mirror, relay := harness.Setup(t, append([]string{
		"SSE_ENABLED=true", "GRAPHQL_ENABLED=true", "DATA_DIR=" + t.TempDir(), "RESOURCES_FILE=" + writeFile(t, resourceTypes),
		"ADMIN_TOKEN=" + adminToken, "AUTH_JWT_SECRET=" + harness.Secret,
	}, settings...)...)
	relay.AwaitReadiness(http.StatusOK, "")
	return &site{
		Relay: relay, t: t, mirror: mirror, base: "http://" + relay.Addr("websocket"),
		client: &http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: withoutContext(harness.NarrowDialer().NetDial)}},
	}
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// mine mines a block with three logs, each with data that no other has.
func (s *site) mine() simnet.Block { return s.minePadded(3, 0) }

func (s *site) minePadded(count, padding int) simnet.Block {
	logs := make([]simnet.Log, count)
	for i := range logs {
		s.amount++
		logs[i] = simnet.Transfer(harness.TokenA, harness.Alice, harness.Bob, s.amount)
		logs[i].Data += strings.Repeat("ab", padding/2)
	}
	return s.mirror.Mine(simnet.Tx{From: harness.Alice, To: harness.TokenA, Logs: logs})
}

// publish sends an update of a resource.
func (s *site) publish(name, id, state string) {
	s.t.Helper()
	body := `[{"event":"UPDATE","resourceType":"` + name + `","resourceId":"` + id + `","state":` + state + `}]`
	if answer := harness.Fetch(s.t, nil, http.MethodPost, s.MetricsURL+"/v1/events", body, "Authorization: Bearer "+adminToken); answer.Status != http.StatusOK {
		s.t.Fatalf("publishing: got %d %s", answer.Status, answer.Text)
	}
}

// store makes alice a stored subscription to TokenA's logs.
func (s *site) store() (id string) {
	s.t.Helper()
	client := s.Dial(s.t, as(s.t, "alice"))
	defer client.Close()
	record := object{"filters": []object{{"type": "logs", "address": harness.TokenA}}}
	return harness.ResultOf[struct{ ID string }](s.t, client, "relay_createSubscription", record).ID
}

func (s *site) awaitSubscriptions(n int) {
	s.t.Helper()
	s.AwaitMetric(float64(n), harness.ActiveSubscriptions)
}

// expectEmpty waits until nothing of any client is left.
func (s *site) expectEmpty() {
	s.t.Helper()
	s.awaitSubscriptions(0)
	s.AwaitMetric(0, harness.ActiveSockets)
	for _, kind := range []string{"subscriptions", "snapshots", "requests", "replies", "queues", "replays"} {
		s.AwaitMetric(0, "subrelay_memory_bytes", `kind="`+kind+`"`)
	}
}

// as returns the header of a user.
func as(t *testing.T, user string, roles ...string) string {
	return "Authorization: Bearer " + harness.Token(t, user, object{"roles": append([]string{}, roles...)})
}

// A marker is text that one result has, on every transport, and no other result does.

func logMarkers(blocks ...simnet.Block) (markers []string) {
	for _, block := range blocks {
		for _, log := range block.Logs {
			markers = append(markers, marker(harness.EthereumLog(log), "data"))
		}
	}
	return markers
}

func headMarkers(blocks ...simnet.Block) (markers []string) {
	for _, block := range blocks {
		markers = append(markers, marker(harness.HeaderFields(block), "hash"))
	}
	return markers
}

func receiptMarkers(blocks ...simnet.Block) (markers []string) {
	for _, block := range blocks {
		markers = append(markers, marker(harness.ReceiptFields(block, block.Txs[0]), "transactionHash"))
	}
	return markers
}

func marker(fields object, name string) string {
	return harness.Quote(name) + ":" + harness.Quote(fields[name].(string))
}

func withoutContext(dial func(network, addr string) (net.Conn, error)) func(context.Context, string, string) (net.Conn, error) {
	return func(_ context.Context, network, addr string) (net.Conn, error) { return dial(network, addr) }
}
