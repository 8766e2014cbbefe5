package native

import (
	"bufio"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestJSONRPCResumesOnANewRelay(t *testing.T) {
	forEachFeed(t, func(t *testing.T, s *site, f feed) {
		relay := s.serve()
		next := of(t, relay.Dial(t).Subscribe(f.name, f.params))
		s.mine(f, "a", "b")
		last := next.expect(t, f.label, "a")
		relay.Kill()
		s.mine(f, "c")

		next = of(t, s.serve().Dial(t).Subscribe(f.name, f.with("after", object{f.position: last[f.position]})))
		next.expect(t, f.label, "b", "c")
		s.mine(f, "d")
		next.expect(t, f.label, "d")
	})
}

// events opens a stream of server-sent events. Each result gains its event's id, as "id".
func events(t *testing.T, relay *harness.Relay, path string, query url.Values, lastID string) results {
	t.Helper()
	ctx, cancel := context.WithTimeout(t.Context(), 2*harness.Patience)
	t.Cleanup(cancel)
	request, _ := http.NewRequestWithContext(ctx, http.MethodGet, "http://"+relay.Addr("websocket")+path+"?"+query.Encode(), nil)
	request.Header.Set("Accept", "text/event-stream")
	if lastID != "" {
		request.Header.Set("Last-Event-ID", lastID)
	}
	answer, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { answer.Body.Close() })
	lines := bufio.NewScanner(answer.Body)
	if answer.StatusCode != http.StatusOK {
		lines.Scan()
		t.Fatal(answer.Status, lines.Text())
	}
	return func() object {
		t.Helper()
		fields := map[string]string{}
		for lines.Scan() {
			if name, value, _ := strings.Cut(lines.Text(), ":"); lines.Text() != "" {
				fields[name] = strings.TrimSpace(value)
			} else if fields["data"] == "" || fields["event"] == "checkpoint" {
				clear(fields)
			} else {
				result := harness.Decode[object](t, []byte(fields["data"]))
				result["id"] = fields["id"]
				return result
			}
		}
		t.Fatalf("the stream has ended: %v", lines.Err())
		return nil
	}
}

func TestSSEResumesByLastEventID(t *testing.T) {
	forEachFeed(t, func(t *testing.T, s *site, f feed) {
		query := url.Values{}
		for key, value := range f.params {
			query.Set(key, fmt.Sprint(value))
		}
		if f.name == "topicMessages" {
			query.Set("fromSequence", "1") // which a browser sends again, and the id must win over
		}
		relay := s.serve()
		next := events(t, relay, "/sse/"+f.name, query, "")
		s.mine(f, "a", "b")
		last := next.expect(t, f.label, "a")
		relay.Kill()
		s.mine(f, "c")

		next = events(t, s.serve(), "/sse/"+f.name, query, last["id"].(string))
		next.expect(t, f.label, "b", "c")
		s.mine(f, "d")
		next.expect(t, f.label, "d")
	})
}

func graphql(t *testing.T, relay *harness.Relay, field, selection string) results {
	t.Helper()
	next := events(t, relay, "/graphql", url.Values{"query": {"subscription { e: " + field + " { " + selection + " } }"}}, "")
	return func() object {
		t.Helper()
		payload := next()
		data, _ := payload["data"].(object)
		if data["e"] == nil || payload["errors"] != nil {
			t.Fatalf("want a result, got %v", payload)
		}
		return data["e"].(object)
	}
}

func TestGraphQLResumesByCursor(t *testing.T) {
	forEachFeed(t, func(t *testing.T, s *site, f feed) {
		from := harness.Hex(s.mine(f, "a", "b").Number)
		relay := s.serve()
		last := graphql(t, relay, fmt.Sprintf("%s(%s, fromBlock: %q)", f.name, f.graphql, from), f.label+" cursor").expect(t, f.label, "a")
		next := graphql(t, relay, fmt.Sprintf("%s(%s, after: %q)", f.name, f.graphql, last["cursor"]), f.label)
		s.mine(f, "c")
		next.expect(t, f.label, "b", "c")
	})
}

func TestGraphQLSelectsWithinResults(t *testing.T) {
	s := newSite(t)
	block := s.Mine(
		simnet.Submit(topic, `{"price":1}`), simnet.Submit(topic, `{"price":2}`),
		simnet.PayToken(coin, alice, carol, 1), simnet.PayToken(coin, alice, bob, 1<<53+1))
	relay := s.serve()

	field := fmt.Sprintf(`topicMessages(topicId: %q, fromSequence: 1, where: {field: "json.price", gt: 1})`, topic)
	expectJSON(t, graphql(t, relay, field, "sequenceNumber json")(), `{"sequenceNumber":2,"json":{"price":2}}`)
	field = fmt.Sprintf(`transactions(tokens: %q, fromBlock: %d, where: {field: "tokenTransfers", any: {field: "account", eq: %q}})`, coin, block.Number, bob)
	expectJSON(t, graphql(t, relay, field, "tokenTransfers { amount }")(), `{"tokenTransfers":[{"amount":"-9007199254740993"},{"amount":"9007199254740993"}]}`)
}

func TestTailResumesAfterAnAbort(t *testing.T) {
	forEachFeed(t, func(t *testing.T, s *site, f feed) {
		s.mine(f, "before")
		relay := s.serve("WS_SUBSCRIPTION_TTL=2s")
		tail := harness.Command(t, append([]string{"tail", "--url", relay.URL}, f.flags...))
		tail.Await("live from block")
		for _, text := range []string{"a", "b"} { // the first time, it has no event to resume after
			before := strings.Count(tail.Output(), "reconnecting")
			harness.Eventually(t, "an abort", func() bool { return strings.Count(tail.Output(), "reconnecting") > before })
			s.mine(f, text)
			tail.Await(fmt.Sprintf("%q:%q", f.label, text))
		}
		var got []any
		for _, line := range regexp.MustCompile(`(?m)^\{.*\n`).FindAllString(tail.Output(), -1) {
			got = append(got, harness.Decode[object](t, []byte(line))[f.label])
		}
		expectJSON(t, got, `["a","b"]`)
	})
}

func TestTailsFlagsReachTheRelay(t *testing.T) {
	s := newSite(t)
	s.Mine(simnet.SubmitChunks(topic, s.Mine().From, "one", "two")...)
	failed := simnet.PayToken(coin, alice, bob, 1)
	failed.Result = "INSUFFICIENT_TOKEN_BALANCE"
	block := s.Mine(simnet.Pay(alice, bob, 1), noted("failed", failed), noted("token", simnet.PayToken(coin, alice, bob, 1)), noted("last", simnet.Pay(alice, bob, 1)))
	relay := s.serve()
	for flags, want := range map[string]string{
		"--topic " + topic + " --from-sequence 2 --chunks": `"text":"two"`,
		"--from-block 1 --transactions":                    `"type":"CONSENSUSSUBMITMESSAGE"`,
		"--from-block 1 --type cryptotransfer":             `"type":"CRYPTOTRANSFER"`,
		"--from-block 1 --status " + failed.Result:         `"memo":"failed"`,
		"--from-block 1 --token-id " + coin:                `"memo":"token"`,
		"--from-block 1 --id " + block.Txs[3].ID:           `"memo":"last"`,
	} {
		tail := harness.Command(t, append([]string{"tail", "--url", relay.URL}, strings.Fields(flags)...))
		harness.ExpectWords(t, tail.Await(`(?m)^\{.*\n`)[0], want)
		tail.Kill()
	}
}
