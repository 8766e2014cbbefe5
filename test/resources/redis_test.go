package resources_test

import (
	"net/http"
	"testing"

	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

func TestARelayWithoutRedisAbortsAndRefusesPublishedTypes(t *testing.T) {
	w := newWorld(t)
	redis := redistest.Start(t)
	c := w.serve("REDIS_URL="+redis.URL, "MIRROR_NODE_OUTAGE_LIMIT=1s").anonymous()
	invoices := c.watch("invoice", "")
	redis.Kill()
	c.expectAbort(invoices, "cut off from Redis")
	harness.ExpectWords(t, c.Call("eth_subscribe", "resource", params("invoice", "")).Text, "-32020", "cut off from Redis")
}

func TestAUsersSubscriptionsComeWhenRedisDoes(t *testing.T) {
	w := newWorld(t)
	a, b, redis := w.servePair()
	w.shop.set("1", `{"n":1}`)
	first := a.login("alice")
	a.post(http.StatusOK, grants, forUser("alice", "order"))
	first.expectGrant("order")

	redis.Kill()
	second := b.login("alice")
	redis.Restart()
	second.expectGrant("order").expect(`SNAPSHOT null -> {"n":1}`)
}

func TestAFullRedisRefusesInClearWords(t *testing.T) {
	w := newWorld(t)
	redis := redistest.Start(t)
	c := w.serve("REDIS_URL=" + redis.URL).anonymous()
	definition := map[string]any{"filters": []any{map[string]string{"type": "newHeads"}}}
	var record struct{ ID string }
	decode(t, c.Call("relay_createSubscription", definition).Result, &record)
	redis.Fill()
	harness.ExpectWords(t, c.Call("relay_createSubscription", definition).Text, "-32608", "Redis is full")
	harness.ExpectWords(t, c.Call("relay_deleteSubscription", record.ID).Text, `"result":true`)
}
