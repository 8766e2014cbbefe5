package resources_test

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

// entries returns what relay_subscribe takes for n resources of a type.
func entries(n int, typ, idPrefix string) (list []any) {
	for i := range n {
		list = append(list, []any{"resource", params(typ, idPrefix+strconv.Itoa(i))})
	}
	return list
}

// subscribeAll expects the reply to come before any notification.
func (c client) subscribeAll(entries []any) (watches []watch) {
	c.t.Helper()
	c.Send(harness.Request(0, "relay_subscribe", entries...))
	reply := c.Next()
	harness.ExpectWords(c.t, reply.Text, `"result":["0x`)
	var ids []string
	decode(c.t, reply.Result, &ids)
	for _, id := range ids {
		watches = append(watches, c.adopt(id))
	}
	if slices.Sort(ids); len(slices.Compact(ids)) != len(entries) {
		c.t.Fatalf("got %d distinct ids for %d entries", len(ids), len(entries))
	}
	return watches
}

func TestOneCallMakesAThousandSubscriptions(t *testing.T) {
	w := newWorld(t)
	relay := w.serve()
	c := relay.anonymous()
	all := c.subscribeAll(slices.Concat(
		[]any{[]any{"logs", map[string]any{}}, []any{"newHeads"}},
		entries(995, "invoice", ""), entries(1, "order", ""), entries(1, "order", ""), entries(1, "invoice", ""),
	))
	logs, heads, invoices := all[0], all[1], all[2:997]
	all[997].expect("SNAPSHOT null -> null")
	all[998].expect("SNAPSHOT null -> null")
	block := w.mirror.MineLogs(simnet.Log{})
	logs.ExpectLogs(block.Logs...)
	harness.ExpectWords(t, heads.Next().Text, block.Hash)

	all[999].Unsubscribe() // the twin of the first invoice
	var events []string
	for i := range invoices {
		events = append(events, update("invoice", strconv.Itoa(i), strconv.Itoa(i)))
	}
	relay.publish(events...)
	for i, invoice := range invoices {
		invoice.expect(fmt.Sprint("UPDATE null -> ", i))
	}
	c.ExpectNothingElse()
}

func TestOneCallMakesAllOrNone(t *testing.T) {
	w := newWorld(t)
	relay := w.serve("WS_SUBSCRIPTION_LIMIT=5", "WS_SUBSCRIPTION_LIMIT_PER_IP=4")
	c, good := relay.anonymous(), entries(3, "order", "")
	for cause, list := range map[string][]any{
		"1 to 1000 entries":            entries(1001, "order", ""),
		"want a list":                  nil,
		"params[3]":                    append(slices.Clone(good), "newHeads"),
		`"data":{"index":3}`:           append(slices.Clone(good), []any{"logs", map[string]any{"address": "0x1"}}),
		`"code":-32001`:                append(slices.Clone(good), entries(1, "private", "")...),
		`"WS_SUBSCRIPTION_LIMIT"`:      entries(6, "order", ""),
		"WS_SUBSCRIPTION_LIMIT_PER_IP": entries(5, "order", ""),
	} {
		harness.ExpectWords(t, c.Call("relay_subscribe", list...).Text, `"error"`, cause)
	}
	w.mirror.AwaitTicks(2)
	if visits := w.shop.visitsTo(""); len(visits) > 0 {
		t.Errorf("the shop was asked: %v", visits)
	}
	c.subscribeAll(entries(4, "order", "")) // the refused calls have kept no room
}

func TestASourceKeepsToItsBudgetAndDelaysNoOther(t *testing.T) {
	w := newWorld(t)
	c := w.serve().anonymous()
	const rate, burst = 20, 5
	started := time.Now()
	c.subscribeAll(entries(900, "scarce", "scarce-"))
	c.watch("order", "1").expect("SNAPSHOT null -> null")
	w.shop.awaitVisits("1", 30)

	visits := slices.DeleteFunc(w.shop.visitsTo(""), func(v visit) bool { return !strings.HasPrefix(v.id, "scarce") })
	if most := burst + rate*time.Since(started).Seconds(); len(visits) == 0 || float64(len(visits)) > most {
		t.Errorf("%d requests, want 1 to %.0f", len(visits), most)
	}
}
