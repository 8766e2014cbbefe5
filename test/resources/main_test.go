// Package resources_test watches resources through the built relay: those of a
// simulated mirror node, and those of a shop that stands for an operator's back end.
package resources_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	adminToken = "the back end's token"
	shopToken  = "s3cret-of-the-shop"
)

// types is the RESOURCES_FILE of most tests.
const types = `
resources:
  order: &order
    url: ${SHOP_URL}/{id}
    interval: 50ms
    rateLimit: 0
    headers: {Authorization: "Bearer ${SHOP_TOKEN}"}
    ignore: [fetchedAt]
    relations: {items: {id: sku}}
  private:
    <<: *order
    auth: &customers {roles: [customer], allow: {customerId: $jwt.sub}}
  members:
    <<: *order
    auth: {}
  scarce:
    <<: *order
    rateLimit: 20
  invoice:
    published: true
  privateInvoice:
    published: true
    auth: *customers
  parcel:
    <<: *order
    published: true
`

// world is a mirror node and a shop, and the settings of relays that read them.
type world struct {
	t        *testing.T
	mirror   *harness.Mirror
	shop     *shop
	settings []string
}

func newWorld(t *testing.T) *world {
	t.Parallel()
	w := &world{t: t, mirror: harness.NewMirror(t), shop: newShop(t)}
	w.settings = []string{
		"RESOURCES_FILE=" + writeFile(t, types), "SHOP_URL=" + w.shop.url, "SHOP_TOKEN=" + shopToken,
		"ADMIN_TOKEN=" + adminToken, "AUTH_JWT_SECRET=" + harness.Secret, "WS_CLOSE_ON_ABORT=false", "WS_REQUEST_RATE_PER_IP=0",
	}
	return w
}

func writeFile(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "resources.yaml")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

// relay is a running relay, as its clients and its back end reach it.
type relay struct {
	*harness.Relay
	t *testing.T
}

func (w *world) serve(settings ...string) relay {
	w.t.Helper()
	all := append([]string{"DATA_DIR=" + w.t.TempDir()}, w.settings...)
	return relay{harness.Serve(w.t, w.mirror, append(all, settings...)...), w.t}
}

// servePair starts two relays on one Redis, and waits until they know of each other.
func (w *world) servePair() (a, b relay, redis *redistest.Server) {
	w.t.Helper()
	redis = redistest.Start(w.t)
	a, b = w.serve("REDIS_URL="+redis.URL), w.serve("REDIS_URL="+redis.URL)
	a.AwaitMetric(2, "subrelay_fleet_relays")
	b.AwaitMetric(2, "subrelay_fleet_relays")
	return a, b, redis
}

// post makes a back end's call, expects a status, and returns the answer.
func (r relay) post(want int, path, body string) string {
	r.t.Helper()
	answer := harness.Fetch(r.t, nil, http.MethodPost, r.MetricsURL+path, body, "Authorization: Bearer "+adminToken)
	if answer.Status != want {
		r.t.Fatalf("POST %s %.200s: got %d %s, want %d", path, body, answer.Status, answer.Text, want)
	}
	return answer.Text
}

// publish sends events in one list.
func (r relay) publish(events ...string) {
	r.t.Helper()
	r.post(http.StatusOK, "/v1/events", "["+strings.Join(events, ",")+"]")
}

func update(typ, id, state string) string {
	return fmt.Sprintf(`{"event":"UPDATE","resourceType":%q,"resourceId":%q,"state":%s}`, typ, id, state)
}

// client is a socket.
type client struct {
	*harness.Client
	t *testing.T
}

func (r relay) anonymous() client { return client{r.Dial(r.t), r.t} }

func (r relay) login(user string, roles ...string) client {
	r.t.Helper()
	return client{r.Dial(r.t, "Authorization: Bearer "+harness.Token(r.t, user, map[string]any{"roles": roles})), r.t}
}

// params returns a subscription's params. Each of more is a member in JSON.
func params(typ, id string, more ...string) json.RawMessage {
	members := append([]string{fmt.Sprintf(`"resourceType":%q`, typ)}, more...)
	if id != "" {
		members = append(members, fmt.Sprintf(`"resourceId":%q`, id))
	}
	return json.RawMessage("{" + strings.Join(members, ",") + "}")
}

func (c client) watch(typ, id string, more ...string) watch {
	c.t.Helper()
	return watch{c.Subscribe("resource", params(typ, id, more...)), c.t}
}

// adopt returns a subscription that no eth_subscribe has made.
func (c client) adopt(id string) watch {
	return watch{c.Subscribed(harness.Frame{Result: fmt.Appendf(nil, "%q", id)}), c.t}
}

// expectAbort expects the next frame to end a subscription.
func (c client) expectAbort(w watch, reason string) {
	c.t.Helper()
	if f := c.Next(); f.Code() != harness.CodeAborted || !strings.Contains(f.Text, w.ID) || !strings.Contains(f.Text, reason) {
		c.t.Fatalf("got %s, want the end of %s for %q", f.Text, w.ID, reason)
	}
}

// watch is a subscription to a resource.
type watch struct {
	*harness.Subscription
	t *testing.T
}

type result struct {
	Event, ResourceType, ResourceID, Timestamp string
	State, PreviousState                       json.RawMessage
	Relation                                   *struct {
		Name           string
		ID, Properties json.RawMessage
	}
}

// String gives "EVENT previous -> state", or "EVENT name id properties" for a member.
func (r result) String() string {
	if m := r.Relation; m != nil {
		return fmt.Sprintf("%s %s %s %s", r.Event, m.Name, m.ID, m.Properties)
	}
	return fmt.Sprintf("%s %s -> %s", r.Event, r.PreviousState, r.State)
}

func (w watch) next() (r result) {
	w.t.Helper()
	decode(w.t, w.Next().Params.Result, &r)
	return r
}

// expect expects the next results to read as given.
func (w watch) expect(results ...string) watch {
	w.t.Helper()
	for _, want := range results {
		if got := w.next().String(); got != want {
			w.t.Fatalf("\n got %s\nwant %s", got, want)
		}
	}
	return w
}

// expectEvent expects the next result's event, and that it has some words.
func (w watch) expectEvent(event string, words ...string) watch {
	w.t.Helper()
	harness.ExpectWords(w.t, string(w.Next().Params.Result), append(words, `"event":"`+event+`"`)...)
	return w
}

func decode(t *testing.T, text []byte, into any) {
	t.Helper()
	if err := json.Unmarshal(text, into); err != nil {
		t.Fatalf("%s: %v", text, err)
	}
}
