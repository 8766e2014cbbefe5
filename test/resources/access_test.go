package resources_test

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	"subrelay/test/harness"
)

func owned(user string, n int) string { return fmt.Sprintf(`{"customerId":%q,"n":%d}`, user, n) }

func TestATypeWithAuthNeedsAnIdentityAndItsRoles(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	nobody, visitor, customer := relay.anonymous(), relay.login("bob", "visitor"), relay.login("alice", "customer")
	for _, c := range []struct {
		who  client
		typ  string
		want int
	}{
		{nobody, "members", harness.CodeUnauthorized}, {visitor, "members", 0},
		{nobody, "private", harness.CodeUnauthorized}, {visitor, "private", harness.CodeUnauthorized}, {customer, "private", 0},
		{visitor, "privateInvoice", harness.CodeUnauthorized}, {customer, "privateInvoice", 0},
	} {
		if reply := c.who.Call("eth_subscribe", "resource", params(c.typ, "1")); reply.Code() != c.want {
			t.Errorf("%s: got %s, want the code %d", c.typ, reply.Text, c.want)
		}
	}
}

func TestUsersWhoShareAPollSeeOnlyTheirOwn(t *testing.T) {
	w := newWorld(t)
	w.shop.set("1", owned("alice", 1))
	relay := w.serve()
	alice, bob := relay.login("alice", "customer"), relay.login("bob", "customer")
	hers := alice.watch("private", "1").expect("SNAPSHOT null -> " + owned("alice", 1))
	his := bob.watch("private", "1").expect("SNAPSHOT null -> null")
	bob.watch("private", "1", `"where":{"field":"previousState.n","eq":2}`).expect("SNAPSHOT null -> null")
	relay.AwaitMetric(1, "subrelay_watched_resources")

	w.shop.show("1", owned("alice", 2))
	w.shop.show("1", `{"customerId":"alice","n":2,"items":[{"sku":"secret"}]}`)
	w.shop.show("1", owned("bob", 3))
	late := alice.watch("private", "1").expect("SNAPSHOT null -> null")
	w.shop.show("1", "404")
	w.shop.show("1", owned("alice", 4))

	hers.expect("UPDATE "+owned("alice", 1)+" -> "+owned("alice", 2), `CONNECT items "secret" {"sku":"secret"}`, "CREATE null -> "+owned("alice", 4))
	late.expect("CREATE null -> " + owned("alice", 4))
	his.expect("UPDATE null -> "+owned("bob", 3), "DELETE "+owned("bob", 3)+" -> null")
	bob.ExpectNothingElse()
}

func TestAllowHoldsForPublishedEvents(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	hers, his := relay.login("alice", "customer").watch("privateInvoice", ""), relay.login("bob", "customer").watch("privateInvoice", "1")
	change := func(event, previous, state string) string {
		return fmt.Sprintf(`{"event":%q,"resourceType":"privateInvoice","resourceId":"1","previousState":%s,"state":%s}`, event, previous, state)
	}
	for _, event := range []string{"UPDATE", "DELETE"} {
		harness.ExpectWords(t, relay.post(http.StatusBadRequest, "/v1/events", change(event, "null", "null")), "who may hear")
	}
	relay.publish(
		change("CREATE", "null", owned("alice", 1)),
		change("UPDATE", owned("alice", 1), owned("bob", 2)),
		change("DELETE", owned("bob", 2), "null"),
		change("CREATE", "null", owned("alice", 3)),
	)
	hers.expect("CREATE null -> "+owned("alice", 1), "CREATE null -> "+owned("alice", 3))
	his.expect("UPDATE null -> "+owned("bob", 2), "DELETE "+owned("bob", 2)+" -> null")
}

func TestASubscriptionLastsOnlyWhileItsTokenAllowsIt(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	customer := []string{"customer"}
	for reason, claims := range map[string]func() map[string]any{
		"does not allow": func() map[string]any { return nil },
		"has expired": func() map[string]any {
			return map[string]any{"roles": customer, "exp": time.Now().Add(2 * time.Second).Unix()}
		},
	} {
		w.shop.set(reason, owned("alice", 1))
		alice := relay.login("alice", "customer")
		private := alice.watch("private", reason).expectEvent("SNAPSHOT")
		public := alice.watch("order", reason).expectEvent("SNAPSHOT")

		alice.Call("relay_authenticate", harness.Token(t, "alice", map[string]any{"roles": customer}))
		w.shop.set(reason, owned("alice", 2))
		private.expectEvent("UPDATE")
		public.expectEvent("UPDATE")

		harness.Eventually(t, "a token to arrive before it expires", func() bool {
			return alice.Call("relay_authenticate", harness.Token(t, "alice", claims())).Error == nil
		})
		alice.expectAbort(private, reason)
		w.shop.show(reason, owned("alice", 3))
		public.expectEvent("UPDATE")
		alice.ExpectNothingElse()
	}
}
