package resources_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/test/harness"
)

func TestEachKindOfEvent(t *testing.T) {
	w := newWorld(t)
	order := w.serve().anonymous().watch("order", "a 1?#")
	first := order.next()
	if _, err := time.Parse(time.RFC3339, first.Timestamp); err != nil ||
		first.String() != "SNAPSHOT null -> null" || first.ResourceType != "order" || first.ResourceID != "a 1?#" {
		t.Fatalf("the first result is %#v", first)
	}

	const big, bigger = `{"n":18446744073709551616}`, `{"n":18446744073709551617}`
	for _, step := range []struct {
		answer string
		want   []string
	}{
		{`{"n":18446744073709551616,"fetchedAt":1}`, []string{"CREATE null -> " + big}},
		{`{"n":18446744073709551616,"fetchedAt":2}`, nil},
		{"500", nil}, {"403", nil}, {"<html>", nil},
		{bigger, []string{"UPDATE " + big + " -> " + bigger}},
		{"404", []string{"DELETE " + bigger + " -> null"}},
		{`{"items":[]}`, []string{`CREATE null -> {"items":[]}`}},
		{`{"items":[{"n":1,"sku":"a"}]}`, []string{`CONNECT items "a" {"n":1,"sku":"a"}`}},
		{`{"items":[{"n":2,"sku":"a"}]}`, []string{`UPDATE items "a" {"n":2,"sku":"a"}`}},
		{`{"items":[{"sku":"b"}]}`, []string{`DISCONNECT items "a" {"n":2,"sku":"a"}`, `CONNECT items "b" {"sku":"b"}`}},
		{`{"deleted":true}`, []string{`DELETE {"items":[{"sku":"b"}]} -> null`}},
	} {
		w.shop.show("a 1?#", step.answer)
		order.expect(step.want...)
	}
}

func TestEventsAndWhereChooseChangesButNeverHideTheSnapshot(t *testing.T) {
	w := newWorld(t)
	const low, high = `{"n":9007199254740992}`, `{"n":9007199254740993}`
	w.shop.set("1", `{"n":0}`)
	c := w.serve().anonymous()
	watching := func(choice ...string) watch {
		return c.watch("order", "1", choice...).expect(`SNAPSHOT null -> {"n":0}`)
	}
	ends := watching(`"events":["DELETE","CREATE"]`)
	isHigh := watching(`"where":{"field":"state.n","gt":9007199254740992}`)
	wasHigh := watching(`"where":{"field":"previousState.n","eq":"9007199254740993"}`)
	updatedFromHigh := watching(`"where":{"field":"previousState.n","eq":"9007199254740993"}`, `"events":["UPDATE"]`)

	for _, answer := range []string{low, high, low, high, "404"} {
		w.shop.show("1", answer)
	}
	rise, fall, end := "UPDATE "+low+" -> "+high, "UPDATE "+high+" -> "+low, "DELETE "+high+" -> null"
	ends.expect(end)
	isHigh.expect(rise, rise)
	wasHigh.expect(fall, end)
	updatedFromHigh.expect(fall)
	c.ExpectNothingElse()
}

func TestLaterSubscribersMissNothingAfterTheirSnapshot(t *testing.T) {
	w := newWorld(t)
	c := w.serve().anonymous()
	var watches []watch
	const last = `{"n":30}`
	for n := range 31 {
		w.shop.set("1", fmt.Sprintf(`{"n":%d}`, n))
		watches = append(watches, c.watch("order", "1"))
		w.shop.awaitVisits("1", n%2) // so that some join during a poll, and some between two
	}
	for i, order := range watches {
		r := order.next()
		if r.Event != "SNAPSHOT" {
			t.Fatalf("subscriber %d began with %s", i, r)
		}
		for state := string(r.State); state != last; state = string(r.State) {
			if r = order.next(); string(r.PreviousState) != state {
				t.Fatalf("subscriber %d got %s after %s", i, r, state)
			}
		}
	}
}

func TestOnePollServesAllAndEndsWithTheLast(t *testing.T) {
	w := newWorld(t)
	w.shop.set("1", `{"n":1}`)
	relay := w.serve()
	var clients []client
	for i := range 10 {
		clients = append(clients, relay.anonymous())
		clients[i].watch("order", "1", fmt.Sprintf(`"where":{"field":"state.n","gt":%d}`, i)).expect(`SNAPSHOT null -> {"n":1}`)
	}
	w.shop.awaitVisits("1", 3)
	// A second poller would have had to fetch the body for itself.
	for i, v := range w.shop.visitsTo("1")[1:] {
		if v.status != http.StatusNotModified {
			t.Fatalf("request %d got %d, want 304", i+2, v.status)
		}
	}
	relay.AwaitMetric(1, "subrelay_source_requests_total", `type="order"`, `status="200"`)
	relay.AwaitMetric(1, "subrelay_watched_resources")

	for _, c := range clients {
		c.Close()
	}
	relay.AwaitMetric(0, "subrelay_watched_resources")
	before := len(w.shop.visitsTo("1"))
	w.mirror.AwaitTicks(5)
	if more := len(w.shop.visitsTo("1")) - before; more > 1 { // one may have been on its way
		t.Errorf("%d requests after the last subscriber left", more)
	}
}

func TestASourceThatCannotServeEndsItsSubscriptions(t *testing.T) {
	w := newWorld(t)
	relay := w.serve("MIRROR_NODE_OUTAGE_LIMIT=1s", "LOG_LEVEL=debug")
	c := relay.anonymous()
	for answer, reason := range map[string]string{
		"400": "does not take its id", "503": "has not answered for too long", `"` + strings.Repeat("x", 1<<20) + `"`: "too large",
	} {
		w.shop.set(reason, answer)
		c.expectAbort(c.watch("order", reason), reason)
	}
	relay.AwaitMetric(0, "subrelay_watched_resources")

	relay.Await("the source of order: status 503")
	if _, metrics := relay.Get("/metrics"); strings.Contains(relay.Output()+metrics, shopToken) {
		t.Error("the shop's token is in the log or the metrics")
	}
}

func TestBadParamsAreRefusedWithTheirCause(t *testing.T) {
	w := newWorld(t)
	c := w.serve().anonymous()
	for cause, p := range map[string]any{
		"unknown type":            params("orders", "1"),
		"resourceId is missing":   params("order", ""),
		"one path segment":        params("order", "../admin"),
		"0.0.N or an EVM address": params("account", "alice"),
		"an ERC-20 is a contract": params("token", "0x"+strings.Repeat("ab", 20)),
		"events: want CREATE":     params("order", "1", `"events":["CHANGE"]`),
		"where":                   params("order", "1", `"where":{"field":"state.n"}`),
		"resourceId: want a str":  map[string]any{"resourceType": "order", "resourceId": 1},
		"resourceType":            nil,
	} {
		harness.ExpectWords(t, c.Call("eth_subscribe", "resource", p).Text, `"error"`, cause)
	}
	if visits := w.shop.visitsTo(""); len(visits) > 0 {
		t.Errorf("the shop was asked: %v", visits)
	}
}

func TestAMistakeInTheFileStopsStartUp(t *testing.T) {
	w := newWorld(t)
	settings := slices.Concat(w.settings, []string{"MIRROR_NODE_URL=" + w.mirror.URL, "CHAIN_ID=" + harness.ChainID})
	for setting, want := range map[string]string{
		"RESOURCES_FILE=" + writeFile(t, "resources:\r\n  a:\r\n    published: 1\r\n"): "resources.yaml: line 3: resources.a.published",
		"RESOURCES_FILE=" + writeFile(t, "") + ".missing":                              "no such file",
		"SHOP_TOKEN=": "line 7: resources.order.headers.Authorization: SHOP_TOKEN is not set",
	} {
		relay := harness.Command(t, []string{"serve"}, append(slices.Clone(settings), setting)...)
		if code := relay.Wait(); code != 2 {
			t.Errorf("%s: exit code %d, want 2", setting, code)
		}
		harness.ExpectWords(t, relay.Output(), "RESOURCES_FILE", want)
	}
}
