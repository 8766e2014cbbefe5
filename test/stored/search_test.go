package stored_test

import (
	"encoding/json"
	"net/http"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

const adminHeader = "Authorization: Bearer " + adminToken

func postSearch(t *testing.T, relay *harness.Relay, body string, headers ...string) harness.Response {
	t.Helper()
	return harness.Fetch(t, nil, http.MethodPost, relay.MetricsURL+"/v1/stored/search", body, headers...)
}

func search(t *testing.T, relay *harness.Relay, query object) page {
	t.Helper()
	body, _ := json.Marshal(query)
	answer := postSearch(t, relay, string(body), adminHeader)
	if answer.Status != http.StatusOK {
		t.Fatalf("%s: got %d %s", body, answer.Status, answer.Text)
	}
	return harness.Decode[page](t, []byte(answer.Text))
}

func TestSearch(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		relays := s.relays()
		large, toReceiver := object{"field": "args.value", "gte": 255}, object{"field": "args.to", "eq": receiver}
		alice, nobody := overHTTP(t, relays[0], "alice"), overHTTP(t, relays[0], "")
		a := alice.create(logsOf(token), object{"type": "logs", "address": []string{token, otherToken}, "topics": []any{nil, simnet.Topic(sender)}}).ID
		b := nobody.create(object{"type": "transactionReceipts", "from": sender, "to": token}).ID
		c := nobody.create(object{"type": "logs", "address": token, "event": transferEvent, "where": object{"and": []object{large, toReceiver}}}).ID
		d := nobody.createWith(object{"filters": []object{logsOf(token)}, "enabled": false}).ID

		find := func(query object) page { return search(t, relays[len(relays)-1], query) }
		for _, q := range []struct {
			query object
			want  []string
		}{
			{object{"address": token}, []string{a, b, c}},
			{object{"address": "0x" + strings.ToUpper(otherToken[2:])}, []string{a}},
			{object{"address": sender}, []string{b}},
			{object{"address": receiver}, nil},
			{object{"topic": simnet.Topic(sender)}, []string{a}},
			{object{"topic": simnet.TransferTopic}, []string{c}},
			{object{"where": object{"and": []object{toReceiver, large}}}, []string{c}},
			{object{"where": object{"field": "args.value", "gte": "0xff"}}, []string{c}},
			{object{"where": object{"field": "args.value", "gt": 255}}, nil},
		} {
			expectEqual(t, find(q.query).ids(), q.want)
		}

		first := find(object{"address": token, "limit": 2})
		expectEqual(t, first.Subscriptions, []record{alice.get(a), nobody.get(b)})
		alice.update(a, object{"enabled": false})
		nobody.delete(b)
		nobody.update(d, object{"enabled": true})
		last := page{Subscriptions: []record{nobody.get(c), nobody.get(d)}}
		expectEqual(t, find(object{"address": token, "limit": 2, "cursor": first.Cursor}), last)
		expectEqual(t, find(object{"address": token}), last)
	})
}

func TestSearchNamesMistakes(t *testing.T) {
	t.Parallel()
	relay := newSite(t).serve()
	address := `{"address":"` + token + `"`
	for body, words := range map[string]string{
		``:                          "not JSON",
		`[]`:                        "want an object",
		`null`:                      "exactly one",
		`{}`:                        "exactly one",
		`{"address":"0x12"}`:        "address: ",
		`{"topic":7}`:               "topic: ",
		`{"where":{"field":"x"}}`:   "where: want an operator",
		`{"owner":"alice"}`:         "unknown field",
		address + `,"limit":-1}`:    "limit: ",
		address + `,"cursor":"no"}`: "cursor: ",
		address + `,"topic":"` + simnet.TransferTopic + `"}`: "exactly one",
	} {
		if answer := postSearch(t, relay, body, adminHeader); answer.Status != http.StatusBadRequest || !strings.Contains(answer.Text, words) {
			t.Errorf("%s: got %d %s, want 400 with %q", body, answer.Status, answer.Text, words)
		}
	}
}

func TestSearchNeedsTheAdminToken(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	relay, query := s.serve(), `{"address":"`+token+`"}`
	id := overHTTP(t, relay, "alice").create(logsOf(token)).ID
	for _, headers := range [][]string{nil, as(t, "alice"), {adminHeader + "x"}, {"Authorization: Bearer "}, {"Authorization: Basic " + adminToken}} {
		answer := postSearch(t, relay, query, headers...)
		if answer.Status != http.StatusUnauthorized || answer.Code() != harness.CodeUnauthorized || answer.Header.Get("WWW-Authenticate") != "Bearer" {
			t.Errorf("%q: got %d %s", headers, answer.Status, answer.Text)
		}
	}
	if public := harness.Fetch(t, nil, http.MethodPost, "http://"+relay.Addr("http")+"/v1/stored/search", query, adminHeader); strings.Contains(public.Text, id) {
		t.Errorf("the public port has /v1: %s", public.Text)
	}

	without := s.serve("ADMIN_TOKEN=")
	expectEqual(t, postSearch(t, without, query, "Authorization: Bearer ").Status, http.StatusNotFound)
}

func TestSearchByHederaID(t *testing.T) {
	mirror, relay := harness.Setup(t, harness.WithHTTP, "ADMIN_TOKEN="+adminToken, "DATA_DIR="+t.TempDir())
	hts, nobody := mirror.AddToken("", simnet.State{}), overHTTP(t, relay, "")
	want := []string{
		nobody.create(object{"type": "logs", "address": hts.ID + "-abcde"}).ID,
		nobody.create(object{"type": "transactionReceipts", "to": hts.LongZero}).ID,
		nobody.create(object{"type": "transactions", "tokens": hts.ID}).ID,
	}
	for _, address := range []string{hts.ID, hts.ID + "-abcde", hts.LongZero} {
		expectEqual(t, search(t, relay, object{"address": address}).ids(), want)
	}
}
