package graphql_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestGeneratedFields(t *testing.T) {
	t.Parallel()
	r := serve(t, harness.NewMirror(t))
	s := r.subscribe(
		`subscription { e: orderCreated(id: 1) { event timestamp createdOrder { total } } }`,
		`subscription { e: orderUpdated(id: 1) { updatedOrder { title } previousState { title } } }`,
		`subscription { e: orderDeleted(where: {title: "b"}) { deletedOrder { title } } }`,
		`subscription { e: orderConnected { order { title } items { sku } } }`,
		`subscription { e: orderDisconnected { items { sku } relation { name id } } }`,
		`subscription { e: orderEvents(where: {title: "b"}) { __typename } }`,
		manual(t, "Where").Code,
	)
	r.AwaitMetric(7, harness.ActiveSubscriptions)
	const member = `"state":{"title":"b"},"relation":{"name":"items","id":"x","properties":{"sku":"x"}}`
	r.publish(
		change("order", "CREATE", "2", `"state":{}`),
		change("order", "CREATE", "1", `"state":{"total":"lots"}`),
		change("order", "CREATE", "1", `"timestamp":"now","state":{"title":"b","total":18446744073709551617}`),
		change("order", "UPDATE", "1", `"previousState":{"title":"a","status":"NEW","total":100},"state":{"title":"b","status":"SHIPPED"}`),
		change("order", "CONNECT", "1", member),
		change("order", "DISCONNECT", "1", member),
		change("order", "DELETE", "2", `"previousState":{"title":"a"}`),
		change("order", "DELETE", "1", `"previousState":{"title":"b"}`),
	)
	harness.ExpectWords(t, s.next(0), `{"total":null}`, `"path":["e","createdOrder","total"]`)
	s.expect(0, `{"event":"CREATE","timestamp":"now","createdOrder":{"total":18446744073709551617}}`)
	s.expect(1, `{"updatedOrder":{"title":"b"},"previousState":{"title":"a"}}`)
	s.expect(2, `{"deletedOrder":{"title":"b"}}`)
	s.expect(3, `{"order":{"title":"b"},"items":{"sku":"x"}}`)
	s.expect(4, `{"items":{"sku":"x"},"relation":{"name":"items","id":"x"}}`)
	for _, word := range []string{"Created", "Connected", "Disconnected", "Deleted"} {
		s.expect(5, `{"__typename":"Order`+word+`Event"}`)
	}
	harness.ExpectWords(t, s.next(6), `{"updatedOrder":{"title":"b"}}`)
}

func TestOnlyEventsHasTheSnapshot(t *testing.T) {
	t.Parallel()
	mirror := harness.NewMirror(t)
	token := mirror.AddToken("", simnet.State{})
	r := serve(t, mirror)
	s := r.subscribe(
		`subscription { e: tokenEvents(id: "`+token.ID+`") { event ... on TokenSnapshotEvent { token { token_id } } } }`,
		`subscription { e: tokenDeleted(id: "`+token.ID+`") { event } }`,
	)
	s.expect(0, `{"event":"SNAPSHOT","token":{"token_id":"`+token.ID+`"}}`)
	r.AwaitMetric(2, harness.ActiveSubscriptions)
	mirror.Delete(token.ID)
	s.expect(0, `{"event":"DELETE"}`)
	s.expect(1, `{"event":"DELETE"}`)
}

func TestWhere(t *testing.T) {
	t.Parallel()
	const n = "18446744073709551617" // and its neighbours are one float
	states := []string{
		`{"title":"red hat","total":18446744073709551616,"status":"NEW","paid":true}`,
		`{"title":"hat box","total":"` + n + `","status":"SHIPPED","paid":false}`,
		`{"title":null,"total":18446744073709551618}`,
	}
	cases := map[string]string{ // the states that match
		`title: "red hat"`: "0", `title_NOT: "red hat"`: "12", `title: null`: "2", `title_NOT: null`: "01",
		`title_IN: ["hat box", "x"]`: "1", `title_NOT_IN: ["hat box"]`: "02", `title_IN: []`: "", `title_IN: null`: "012",
		`title_CONTAINS: "hat"`: "01", `title_NOT_CONTAINS: "box"`: "02", `title_MATCHES: "^r.d"`: "0",
		`title_STARTS_WITH: "hat"`: "1", `title_NOT_STARTS_WITH: "hat"`: "02",
		`title_ENDS_WITH: "hat"`: "0", `title_NOT_ENDS_WITH: "hat"`: "12",
		`total: ` + n: "1", `total_LT: ` + n: "0", `total_LTE: ` + n: "01", `total_GT: "` + n + `"`: "2", `total_GTE: ` + n: "12",
		`status: NEW`: "0", `status_NOT_IN: [NEW]`: "12", `paid: false`: "1", `paid_NOT: false`: "02",
		`NEW_title: "red hat"`: "2", `NEW_total_GT: ` + n + `, paid: false`: "1",
		`AND: [{title_CONTAINS: "hat"}, {paid: true}]`: "0", `OR: [{paid: true}, {title: null}]`: "02",
		`AND: []`: "012", `OR: []`: "", `OR: [{}, {paid: true}]`: "012",
	}
	var documents, events []string
	tests := slices.Sorted(maps.Keys(cases))
	for _, test := range tests {
		documents = append(documents, `subscription { e: orderUpdated(where: {OR: [{`+test+`}, {title: "end"}]}) { resourceId } }`)
	}
	for i, state := range states {
		events = append(events, change("order", "UPDATE", fmt.Sprint(i), `"previousState":`+state+`,"state":`+states[(i+1)%len(states)]))
	}
	r := serve(t, harness.NewMirror(t))
	s := r.subscribe(documents...)
	r.AwaitMetric(float64(len(cases)), harness.ActiveSubscriptions)
	r.publish(append(events, change("order", "UPDATE", "$", `"previousState":{"title":"end"}`))...)
	for i, test := range tests {
		got := ""
		for !strings.HasSuffix(got, "$") {
			got += harness.Decode[struct {
				Data struct{ E struct{ ResourceID string } }
			}](t, []byte(s.next(i))).Data.E.ResourceID
		}
		if got != cases[test]+"$" {
			t.Errorf("%s: got %s, want %s$", test, got, cases[test])
		}
	}
}

func TestTheChainsFields(t *testing.T) {
	t.Parallel()
	mirror := harness.NewTokenMirror(t)
	r := serve(t, mirror)
	type record struct{ ID string }
	stored := harness.ResultOf[record](t, r.Dial(t), "relay_createSubscription",
		map[string]any{"batch": true, "filters": []any{map[string]any{"type": "transactionReceipts"}}})
	s := r.subscribe(
		`subscription { e: logs { topics removed } }`,
		`subscription { e: newHeads(includeTransactions: true) { number uncles transactions { hash } } }`,
		`subscription { e: transactionReceipts(statuses: "success") { logs { logIndex } } }`,
		`subscription { e: stored(id: "`+stored.ID+`") { type transactionReceipts { transactionHash } } }`,
	)
	r.AwaitMetric(4, harness.ActiveSubscriptions)
	block := mirror.Mine(simnet.Tx{Logs: []simnet.Log{{Address: harness.TokenA}}}, simnet.Tx{To: harness.TokenA})
	first, second := block.Txs[0].Hash, block.Txs[1].Hash
	s.expect(0, `{"topics":[],"removed":false}`)
	s.expect(1, fmt.Sprintf(`{"number":%q,"uncles":[],"transactions":[{"hash":%q},{"hash":%q}]}`, harness.Hex(block.Number), first, second))
	s.expect(2, `[{"logs":[{"logIndex":"0x0"}]},{"logs":[]}]`)
	for _, hash := range []string{first, second} {
		s.expect(3, `{"type":"transactionReceipts","transactionReceipts":{"transactionHash":"`+hash+`"}}`)
	}
}

func TestAMistakeInASchemaStopsStartUp(t *testing.T) {
	t.Parallel()
	file := writeFile(t, manual(t, "Resources").Edited(t, "sku: String", "sku: Strnig"))
	p := harness.Command(t, []string{"serve"}, "RESOURCES_FILE="+file, "MIRROR_NODE_URL="+harness.NewMirror(t).URL, "CHAIN_ID="+harness.ChainID)
	if p.Wait() == 0 {
		t.Error("it exited with 0")
	}
	harness.ExpectWords(t, p.Output(), "line 8: resources.order.schema", "Strnig")
}
