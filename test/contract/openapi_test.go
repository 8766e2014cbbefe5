package contract

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/getkin/kin-openapi/openapi3"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

// backend makes requests, and checks each against the description.
type backend struct {
	t     *testing.T
	relay *harness.Relay
	api   *openapi3.T
	seen  map[string]bool
}

func newBackend(t *testing.T, relay *harness.Relay) *backend {
	t.Helper()
	api := must(openapi3.NewLoader().LoadFromFile(root + "/docs/openapi.yaml"))
	if err := api.Validate(t.Context()); err != nil {
		t.Fatal(err)
	}
	for _, schema := range api.Components.Schemas { // as in closed
		schema.Value.AdditionalProperties.Has = new(false)
	}
	return &backend{t, relay, api, map[string]bool{}}
}

func (b *backend) post(path string, body any, status int, header string) {
	b.t.Helper()
	text, operation := must(json.Marshal(body)), b.api.Paths.Find(path).Post
	misfit := operation.RequestBody.Value.Content.Get("application/json").Schema.Value.VisitJSON(harness.Decode[any](b.t, text))
	if (misfit != nil) != (status == http.StatusBadRequest) {
		b.t.Errorf("%s %.100s is meant to get %d; the description says: %v", path, text, status, misfit)
	}

	got := harness.Fetch(b.t, nil, http.MethodPost, b.relay.MetricsURL+path, string(text), header)
	response := operation.Responses.Status(got.Status)
	if got.Status != status || response == nil {
		b.t.Fatalf("%s %.100s: got %d %s, want %d as described", path, text, got.Status, got.Text, status)
	}
	if err := response.Value.Content.Get(got.Header.Get("Content-Type")).Schema.Value.VisitJSON(harness.Decode[any](b.t, []byte(got.Text))); err != nil {
		b.t.Errorf("%s: %s: %v", path, got.Text, err)
	}
	b.seen[fmt.Sprint(path, " ", status)] = true
}

func TestOpenAPI(t *testing.T) {
	t.Parallel()
	redis := redistest.Start(t)
	relay, _ := serve(t, "REDIS_URL="+redis.URL, "WS_SUBSCRIPTION_LIMIT=1", "WS_INPUT_SIZE_LIMIT=4KiB")
	relay.AwaitMetric(1, "subrelay_fleet_connected")
	b := newBackend(t, relay)
	client := relay.Dial(t, "Authorization: Bearer "+harness.Token(t, "alice", object{"group": "shop"}))
	if reply := client.Call("relay_createSubscription", object{"filters": []any{object{"type": "logs", "address": simnet.Address(1)}}}); reply.Error != nil {
		t.Fatal(reply.Text)
	}

	grant := func(resourceType, user string) object {
		return object{"resourceType": resourceType, "scope": "USER", "userId": user, "group": "shop", "state": nil}
	}
	event := object{"event": "UPDATE", "resourceType": "invoice", "resourceId": "1", "state": object{"paid": true}}
	long := strings.Repeat("x", 5000)
	routes := map[string]struct{ good, tooLarge any }{
		"/v1/stored/search": {object{"address": simnet.Address(1), "limit": 1}, object{"where": object{"field": long}}},
		"/v1/events":        {event, slices.Repeat([]any{event}, 100)},
		"/v1/subscriptions": {grant("invoice", "alice"), grant("invoice", long)},
	}
	b.post("/v1/subscriptions", grant("secret", "alice"), http.StatusForbidden, admin)
	b.post("/v1/subscriptions", grant("invoice", "bob"), http.StatusNotFound, admin)
	for path, bodies := range routes {
		b.post(path, bodies.good, http.StatusOK, admin)
		b.post(path, object{}, http.StatusBadRequest, admin)
		b.post(path, bodies.good, http.StatusUnauthorized, "Authorization: Bearer another")
		b.post(path, bodies.tooLarge, http.StatusRequestEntityTooLarge, admin)
	}
	second := harness.Decode[object](t, client.Call("relay_connection").Result)
	maps.Copy(second, object{"scope": "CONNECTION", "resourceType": "invoice", "resourceId": "2"})
	b.post("/v1/subscriptions", second, http.StatusTooManyRequests, admin)
	redis.Kill()
	for path, bodies := range routes {
		b.post(path, bodies.good, http.StatusServiceUnavailable, admin)
	}

	var paths, responses []string
	for path, item := range b.api.Paths.Map() {
		paths = append(paths, strings.TrimPrefix(path, "/v1"))
		for status := range item.Post.Responses.Map() {
			responses = append(responses, path+" "+status)
		}
	}
	expectSame(t, "the responses seen", slices.Collect(maps.Keys(b.seen)), responses)
	expectSame(t, "the routes described", paths, inSource(t, `"(/[^"]+)", cfg\.serve`))
}
