package resources_test

import (
	"fmt"
	"net/http"
	"syscall"
	"testing"

	"subrelay/test/harness"
)

const grants = "/v1/subscriptions"

func grant(typ, whom string) string {
	return fmt.Sprintf(`{"resourceType":%q,"resourceId":"1","state":{"given":18446744073709551617},%s}`, typ, whom)
}

func forUser(user, typ string) string {
	return grant(typ, fmt.Sprintf(`"scope":"USER","userId":%q`, user))
}

func forSocket(c client, typ string) string {
	c.t.Helper()
	var socket struct{ ConnectionID string }
	decode(c.t, c.Call("relay_connection").Result, &socket)
	return grant(typ, fmt.Sprintf(`"scope":"CONNECTION","connectionId":%q`, socket.ConnectionID))
}

// expectGrant expects the next frame to announce a subscription.
func (c client) expectGrant(typ string) watch {
	c.t.Helper()
	f := c.Next()
	harness.ExpectWords(c.t, f.Text, `"method":"relay_subscribed"`, `"resourceType":"`+typ+`","resourceId":"1","state":{"given":18446744073709551617}`)
	return c.adopt(f.Params.Subscription)
}

func TestABackEndSubscribesOneSocketOnAnyRelay(t *testing.T) {
	w := newWorld(t)
	a, b, _ := w.servePair()
	w.shop.set("1", `{"n":1}`)
	chosen, other := b.login("alice"), b.login("alice")
	body := forSocket(chosen, "order")

	answer := a.post(http.StatusOK, grants, body)
	order := chosen.expectGrant("order").expect(`SNAPSHOT null -> {"n":1}`)
	harness.ExpectWords(t, answer, order.ID)
	harness.ExpectWords(t, b.post(http.StatusOK, grants, body), order.ID)
	chosen.expectGrant("order")
	w.shop.set("1", `{"n":2}`)
	order.expect(`UPDATE {"n":1} -> {"n":2}`)
	order.Unsubscribe()
	chosen.ExpectNothingElse()
	other.ExpectNothingElse()

	a.post(http.StatusOK, grants, body)
	chosen.Close()
	b.AwaitMetric(0, "subrelay_watched_resources")
	a.post(http.StatusNotFound, grants, body)
}

func TestAUsersSubscriptionReachesLaterSocketsAndEndsWithTheLast(t *testing.T) {
	for name, start := range map[string]func(*world) (a, b relay){
		"one relay": func(w *world) (a, b relay) {
			a = w.serve()
			return a, a
		},
		"two relays": func(w *world) (a, b relay) {
			a, b, _ = w.servePair()
			return a, b
		},
	} {
		t.Run(name, func(t *testing.T) {
			a, b := start(newWorld(t))
			a.post(http.StatusNotFound, grants, forUser("alice", "invoice"))
			first, second, bob := a.login("alice"), b.login("alice"), b.login("bob")
			for _, c := range []client{first, second, bob} {
				c.ExpectNothingElse()
			}
			a.post(http.StatusOK, grants, forUser("alice", "invoice"))
			a.publish(update("invoice", "1", "1"))
			first.expectGrant("invoice").expect("UPDATE null -> 1")
			second.expectGrant("invoice").expect("UPDATE null -> 1")

			// With two relays, a has forgotten her, and has to ask b.
			first.Close()
			awaitSockets(2, a, b)
			third := a.anonymous()
			third.Call("relay_authenticate", harness.Token(t, "alice", nil))
			invoice := third.expectGrant("invoice")
			second.ExpectNothingElse()
			second.Close()
			b.publish(update("invoice", "1", "2"))
			invoice.expect("UPDATE null -> 2")
			bob.ExpectNothingElse()

			third.Close()
			awaitSockets(1, a, b)
			fourth := b.login("alice")
			fourth.ExpectNothingElse()
			for range 2 { // by the second, any answer to b's question has come
				a.post(http.StatusOK, grants, forUser("alice", "parcel"))
			}
			fourth.expectGrant("parcel")
			b.AwaitMetric(1, "subrelay_watched_resources")
		})
	}
}

func TestAUsersSubscriptionFollowsHerBetweenRelays(t *testing.T) {
	here, there, _ := newWorld(t).servePair()
	old := here.login("alice")
	old.ExpectNothingElse()
	here.post(http.StatusOK, grants, forUser("alice", "invoice"))
	old.expectGrant("invoice")
	for range 100 {
		next := there.login("alice")
		old.Close()
		next.expectGrant("invoice")
		old, here, there = next, there, here
	}
}

func TestUnsubscribingKeepsAUsersSubscriptionFromLaterSockets(t *testing.T) {
	a, b, _ := newWorld(t).servePair()
	first, second := a.login("alice"), b.login("alice")
	first.ExpectNothingElse()
	second.ExpectNothingElse()
	a.post(http.StatusOK, grants, forUser("alice", "invoice"))
	first.expectGrant("invoice").Unsubscribe()
	kept := second.expectGrant("invoice")
	a.post(http.StatusOK, grants, forSocket(second, "order")) // by its answer, b has heard

	later := b.login("alice")
	a.post(http.StatusOK, grants, forSocket(later, "parcel"))
	later.expectGrant("parcel")
	a.publish(update("invoice", "1", "1"))
	kept.expect("UPDATE null -> 1")
}

// awaitSockets waits until two relays, which may be one, have n sockets between them.
func awaitSockets(n float64, a, b relay) {
	a.t.Helper()
	harness.Eventually(a.t, "sockets to close", func() bool {
		sum := 0.0
		for r := range map[relay]bool{a: true, b: true} {
			sum += r.Metrics().Sum("rpc_websocket_active_connections")
		}
		return sum == n
	})
}

func TestARelayThatDoesNotAnswerHoldsUpNoGrant(t *testing.T) {
	a, b, _ := newWorld(t).servePair()
	alice := a.login("alice")
	alice.ExpectNothingElse()
	b.Signal(syscall.SIGKILL)
	b.Wait()
	a.post(http.StatusOK, grants, forUser("alice", "invoice"))
	alice.expectGrant("invoice")
}

func TestAGrantedSubscriptionIsTheSocketsOwn(t *testing.T) {
	w := newWorld(t)
	relay := w.serve("WS_SUBSCRIPTION_LIMIT=1")
	w.shop.set("1", owned("alice", 1))

	bob := relay.login("bob", "customer")
	relay.post(http.StatusOK, grants, forSocket(bob, "private"))
	bob.expectGrant("private").expect("SNAPSHOT null -> null")
	harness.ExpectWords(t, relay.post(http.StatusTooManyRequests, grants, forUser("bob", "order")), "WS_SUBSCRIPTION_LIMIT")
	relay.post(http.StatusForbidden, grants, forSocket(relay.anonymous(), "private"))

	// What was refused does not come to a later socket that could have it.
	relay.login("alice").ExpectNothingElse()
	harness.ExpectWords(t, relay.post(http.StatusForbidden, grants, forUser("alice", "private")), "customer")
	later := relay.login("alice", "customer")
	relay.post(http.StatusOK, grants, forSocket(later, "invoice"))
	later.expectGrant("invoice")
}

func TestGrantsThatAreRefused(t *testing.T) {
	relay := newWorld(t).serve()
	for body, cause := range map[string]string{
		forUser("alice", "unknown"):                                     "unknown type",
		forUser("alice", "account"):                                     "resourceId",
		forUser("", "order"):                                            "with a userId",
		grant("order", `"userId":"alice"`):                              "want the scope",
		grant("order", `"scope":"CONNECTION","userId":"al"`):            "with a connectionId",
		grant("order", `"scope":"USER","userId":"al","groupId":"acme"`): "groupId",
		"[]": "want an object",
	} {
		harness.ExpectWords(t, relay.post(http.StatusBadRequest, grants, body), cause)
	}
}
