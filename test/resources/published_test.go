package resources_test

import (
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"subrelay/test/harness"
)

func TestPublishedEventsReachThoseWhoMatch(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	relay.publish(update("invoice", "1", `{"n":0}`)) // to nobody
	c := relay.anonymous()
	one, all := c.watch("invoice", "1"), c.watch("invoice", "")
	large, joins := c.watch("invoice", "", `"where":{"field":"state.n","gt":1}`), c.watch("invoice", "1", `"events":["CONNECT"]`)

	const whole = `{"event":"UPDATE","resourceType":"invoice","resourceId":"1","timestamp":"2026-01-01T00:00:00Z","state":{"n":1},"previousState":{"n":0}}`
	harness.ExpectWords(t, relay.post(http.StatusOK, "/v1/events", whole), `"accepted":1`)
	relay.publish(
		update("parcel", "1", `{}`),
		update("invoice", "a/2", `{"n":18446744073709551617}`),
		`{"event":"CONNECT","resourceType":"invoice","resourceId":"1","relation":{"name":"lines","id":7,"properties":{"a":1}}}`,
	)
	const second, third = `UPDATE null -> {"n":18446744073709551617}`, `CONNECT lines 7 {"a":1}`
	one.expectEvent("UPDATE", whole).expect(third)
	all.expectEvent("UPDATE", whole).expectEvent("UPDATE", `"resourceId":"a/2"`).expect(third)
	large.expect(second)
	joins.expect(third)
	c.ExpectNothingElse()
}

func TestEventsThatAreRefused(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	all, good := relay.anonymous().watch("invoice", ""), update("invoice", "1", `"refused"`)
	for _, header := range []string{"Accept: */*", "Authorization: Bearer wrong", "Authorization: Bearer " + harness.Token(t, "alice", nil)} {
		for _, path := range []string{"/v1/events", "/v1/subscriptions"} {
			if answer := harness.Fetch(t, nil, http.MethodPost, relay.MetricsURL+path, good, header); answer.Status != http.StatusUnauthorized {
				t.Errorf("%s with %s: got %d, want 401", path, header, answer.Status)
			}
		}
	}
	for bad, cause := range map[string]string{
		`{`:                          "not JSON",
		`1`:                          "event 1: want an object",
		update("order", "1", `{}`):   "not a published type",
		update("unknown", "1", `{}`): "not a published type",
		update("invoice", "", `{}`):  "event 1: resourceId",
		strings.Replace(good, "UPDATE", "SNAPSHOT", 1):         "event: want CREATE",
		strings.Replace(good, "UPDATE", "CHANGE", 1):           "want CREATE",
		strings.Replace(good, "UPDATE", "CONNECT", 1):          "relation: want",
		strings.Join(slices.Repeat([]string{good}, 1000), ","): "at most 1000",
	} {
		harness.ExpectWords(t, relay.post(http.StatusBadRequest, "/v1/events", "["+good+","+bad+"]"), cause)
	}
	relay.publish(update("invoice", "1", `"taken"`))
	all.expect(`UPDATE null -> "taken"`)
}

func TestAPublishedTypeWithAURLHasSnapshots(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	c := relay.anonymous()

	// What is published while the source is down follows the snapshot.
	w.shop.set("1", "503")
	first, all := c.watch("parcel", "1"), c.watch("parcel", "")
	relay.publish(update("parcel", "1", `{"n":2,"fetchedAt":1}`))
	all.expect(`UPDATE null -> {"n":2}`)
	second := c.watch("parcel", "1").expect(`SNAPSHOT null -> {"n":2}`)
	w.shop.set("1", `{"n":1}`)
	first.expect(`SNAPSHOT null -> {"n":1}`, `UPDATE null -> {"n":2}`)

	// From then on the back end tells of changes.
	asked := len(w.shop.visitsTo("1"))
	w.shop.set("1", `{"n":3}`)
	third := c.watch("parcel", "1").expect(`SNAPSHOT null -> {"n":2}`)
	w.mirror.AwaitTicks(3)
	if more := len(w.shop.visitsTo("1")) - asked; more > 0 {
		t.Errorf("%d requests after the snapshot", more)
	}

	// An event without a state leaves the next subscriber to the source.
	relay.publish(update("parcel", "1", "null"))
	fourth := c.watch("parcel", "1").expect(`SNAPSHOT null -> {"n":3}`)
	relay.publish(update("parcel", "1", `{"n":4}`))
	for _, earlier := range []watch{first, second, third, all} {
		earlier.expect("UPDATE null -> null", `UPDATE null -> {"n":4}`)
	}
	fourth.expect(`UPDATE null -> {"n":4}`)
}

func TestOnlyThoseWithoutASnapshotDependOnAPublishedTypesSource(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	w.shop.set("1", `{}`)
	served, c := relay.anonymous().watch("parcel", "1").expect("SNAPSHOT null -> {}"), relay.anonymous()
	w.shop.set("1", "503")
	stateless := update("parcel", "1", "null")
	relay.publish(stateless)

	waiting := c.watch("parcel", "1")
	relay.publish(slices.Repeat([]string{stateless}, 1000)...)
	relay.publish(update("parcel", "1", `"last"`))
	c.expectAbort(waiting, "too many changes")
	served.expect(slices.Repeat([]string{"UPDATE null -> null"}, 1001)...).expect(`UPDATE null -> "last"`)
}

func TestAFleetDeliversEachEventOnceAndInOrder(t *testing.T) {
	w := newWorld(t)
	a, b, _ := w.servePair()
	watches := []watch{a.anonymous().watch("invoice", "1"), b.anonymous().watch("invoice", "1"), b.anonymous().watch("invoice", "")}
	var want []string
	for post := range 40 {
		var events []string
		for range 1 + post%5 {
			state := fmt.Sprintf(`{"n":%d}`, len(want))
			events, want = append(events, update("invoice", "1", state)), append(want, "UPDATE null -> "+state)
		}
		[]relay{a, b}[post%2].publish(events...)
	}
	for _, invoice := range watches {
		invoice.expect(want...)
	}
}

func TestAFleetWithoutRedisTakesNoEvents(t *testing.T) {
	w := newWorld(t)
	a, b, redis := w.servePair()
	c := a.anonymous()
	before := c.watch("invoice", "1")
	b.publish(update("invoice", "1", "1"))
	before.expect("UPDATE null -> 1")

	redis.Kill()
	a.post(http.StatusServiceUnavailable, "/v1/events", update("invoice", "1", "2"))
	a.post(http.StatusServiceUnavailable, "/v1/subscriptions", forUser("alice", "invoice"))
	a.AwaitMetric(0, "subrelay_fleet_relays")
	b.AwaitMetric(0, "subrelay_fleet_relays")

	// A Redis that has lost its data cannot say what the relay has missed.
	redis.Restart()
	c.expectAbort(before, "may have been lost")
	b.AwaitMetric(2, "subrelay_fleet_relays")
	after := c.watch("invoice", "1")
	b.publish(update("invoice", "1", "3"))
	after.expect("UPDATE null -> 3")
}
