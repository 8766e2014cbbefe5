package parts_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/match/where"
	"subrelay/internal/parts"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
	"subrelay/internal/store"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// someCondition returns one on a number below 40 at a path.
func someCondition(random *rand.Rand, field string) string {
	n, m := random.IntN(40), random.IntN(40)
	return strings.ReplaceAll([]string{
		fmt.Sprintf(`{"field":"F","eq":%d}`, n),
		fmt.Sprintf(`{"field":"F","in":[%d,"%#x"]}`, n, m),
		fmt.Sprintf(`{"field":"F","gt":%d,"lte":%d}`, n, n+m/8),
		fmt.Sprintf(`{"or":[{"field":"F","startsWith":"%d"},{"field":"F","eq":%d}]}`, n, m),
		fmt.Sprintf(`{"and":[{"field":"F","lt":%d},{"not":{"field":"F","eq":%d}}]}`, n, m),
		fmt.Sprintf(`{"not":{"field":"F","gte":%d}}`, n/4),
	}[random.IntN(6)], "F", field)
}

// each returns the events of some results, which may be arrays.
func each(t *testing.T, b *relaytest.Inbox) (events [][]byte) {
	results, aborts := b.Read()
	if len(aborts) > 0 {
		t.Fatal(aborts)
	}
	for _, result := range results {
		var list []json.RawMessage
		if json.Unmarshal(result, &list) != nil {
			list = []json.RawMessage{result}
		}
		for _, item := range list {
			events = append(events, item)
		}
	}
	return events
}

func TestTheIndexOfConditionsChangesNoResult(t *testing.T) {
	const transfer = `"event":"Transfer(address indexed from, address indexed to, uint256 value)"`
	var others string // so many filters that a stream's condition is filed once for all
	for i := range 9 {
		others += fmt.Sprintf(`"topics":["0x%064x"]},{"type":"logs",`, i)
	}
	for _, c := range []struct{ typeName, params, field string }{
		{"logs", transfer, "args.value"},
		{"logs", `"topics":[]`, "data"},
		{"newHeads", `"includeTransactions":true`, "transactions.0.gas"},
		{"transactionReceipts", `"from":[]`, "gasUsed"},
		{"topicMessages", `"topicId":"0.0.5001"`, "text"},
		{"transactions", `"types":["CONSENSUSSUBMITMESSAGE"]`, "memo"},
		{"resource", `"resourceType":"note"`, "state.n"},
		{"stored", transfer, "data.args.value"}, // on the stream
		{"stored", others + transfer, "data.data"},
		{"stored", transfer, "args.value"}, // on its filter
	} {
		t.Run(c.typeName+" "+c.field, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				random, node, file := rand.New(rand.NewPCG(1, 2)), relaytest.NewNode(), store.NewBolt(filepath.Join(t.TempDir(), "stored.db"))
				defer file.Close()
				node.AddTopic("0.0.5001")
				r, stop := relaytest.StartWith(parts.Sources{
					Store: &store.Store{Backend: file}, Resources: resource.Types{"note": {Name: "note", Published: true}},
				}, node.Transport(), relay.Config{Mode: relay.Auto})
				defer stop()
				synctest.Wait()

				inFilter := c.typeName == "stored" && !strings.HasPrefix(c.field, "data.")
				open := func(ip int, condition string) (*relaytest.Inbox, *relay.Client) {
					params, own := c.params, `,"where":`+condition
					if c.typeName == "stored" {
						if inFilter {
							params, own = params+own, ""
						}
						record, err := r.Methods()["relay_createSubscription"](auth.WithCaller(t.Context(), auth.Caller{}), json.RawMessage(`[{"filters":[{"type":"logs",`+params+`}]}]`))
						if err != nil {
							t.Fatal(err)
						}
						params = fmt.Sprintf(`"id":%q`, record.(store.Definition).ID)
					}
					b, client := new(relaytest.Inbox), r.Connect(fmt.Sprint(ip%3), nil)
					if _, err := client.Subscribe(t.Context(), c.typeName, json.RawMessage("{"+params+own+"}"), func(string) relay.Sink { return b }); err != nil {
						t.Fatal(err)
					}
					return b, client
				}
				everything, _ := open(0, "null")
				inboxes := map[*relaytest.Inbox]string{}
				for i := range 120 {
					condition := someCondition(random, c.field)
					if b, client := open(i, condition); i%5 == 0 {
						client.Close()
					} else {
						inboxes[b] = condition
					}
				}
				time.Sleep(time.Second)
				asked := node.Count(simnet.RouteMessages)
				for n := range int64(40) {
					text := fmt.Sprint(n)
					node.Mine(
						simnet.Tx{GasUsed: n + 1, GasLimit: n + 1, Logs: []simnet.Log{simnet.Transfer(simnet.Address(0), simnet.Address(1), simnet.Address(2), n)}},
						simnet.Tx{Memo: text, Message: &simnet.Message{Topic: "0.0.5001", Data: []byte(text)}},
					)
					if _, err := r.Publish(t.Context(), fmt.Appendf(nil, `{"event":"CREATE","resourceType":"note","resourceId":"a","state":{"n":%d}}`, n)); err != nil {
						t.Fatal(err)
					}
					time.Sleep(relaytest.Interval)
				}
				time.Sleep(2 * time.Second)
				synctest.Wait()
				if asked = node.Count(simnet.RouteMessages) - asked; asked > 100 {
					t.Errorf("%d requests for one topic", asked)
				}

				all, met := each(t, everything), 0
				for b, text := range inboxes {
					condition, _ := where.Compile(json.RawMessage(text))
					if inFilter {
						condition = condition.Within("data")
					}
					want := slices.DeleteFunc(slices.Clone(all), func(e []byte) bool { return !condition.Match(where.NewDocument(e)) })
					if got := each(t, b); !slices.EqualFunc(got, want, bytes.Equal) {
						t.Errorf("%s: got %d results, and a scan finds %d", text, len(got), len(want))
					}
					met += len(want)
				}
				if len(all) != 40 || met < 200 {
					t.Errorf("%d events met %d conditions: the test proves little", len(all), met)
				}
			})
		})
	}
}
