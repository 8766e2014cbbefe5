// Package native tests topic messages and native transactions on the built relay.
package native

import (
	"encoding/json"
	"fmt"
	"reflect"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	topic, otherTopic = "0.0.7001", "0.0.7002"
	alice, bob, carol = "0.0.7011", "0.0.7012", "0.0.7013"
	coin, art         = "0.0.7021", "0.0.7022"

	hbar = 100_000_000
)

type object = map[string]any

// site is a mirror node and a store, which outlive the relays that use them.
type site struct {
	*harness.Mirror
	t   *testing.T
	dir string
}

func newSite(t *testing.T) *site {
	t.Parallel()
	s := &site{harness.NewMirror(t), t, t.TempDir()}
	s.AddTopic(topic)
	s.AddTopic(otherTopic)
	for _, account := range []string{alice, bob, carol} {
		s.AddAccount(account)
	}
	s.AddToken(coin, simnet.State{})
	s.AddToken(art, simnet.State{})
	return s
}

func (s *site) serve(settings ...string) *harness.Relay {
	s.t.Helper()
	base := []string{"SSE_ENABLED=true", "GRAPHQL_ENABLED=true", "DATA_DIR=" + s.dir, "WS_REQUEST_RATE_PER_IP=0"}
	relay := harness.Serve(s.t, s.Mirror, append(base, settings...)...)
	relay.AwaitReadiness(200, "")
	return relay
}

// feed is a subscription of one type, for the tests that hold both to the same rules.
type feed struct {
	name     string
	params   object
	graphql  string   // the params, as arguments
	flags    []string // the params, for subrelay tail
	label    string   // the result's field with the text that was given to event
	position string   // the result's field that after takes
	event    func(text string) simnet.Tx
	other    simnet.Tx // of the same type, but not selected
}

var feeds = []feed{
	{
		"topicMessages", object{"topicId": topic}, `topicId: "` + topic + `"`, []string{"--topic", topic}, "text", "sequenceNumber",
		func(text string) simnet.Tx { return simnet.Submit(topic, text) }, simnet.Submit(otherTopic, "other"),
	},
	{
		"transactions", object{"accounts": bob}, `accounts: ["` + bob + `"]`, []string{"--account", bob}, "memo", "consensusTimestamp",
		func(text string) simnet.Tx { return noted(text, simnet.Pay(alice, bob, 5)) }, simnet.Pay(alice, carol, 5),
	},
}

func forEachFeed(t *testing.T, test func(*testing.T, *site, feed)) {
	t.Parallel()
	for _, f := range feeds {
		t.Run(f.name, func(t *testing.T) { test(t, newSite(t), f) })
	}
}

func noted(memo string, tx simnet.Tx) simnet.Tx {
	tx.Memo = memo
	return tx
}

// mine adds a block with an event for each text, and another's before each.
func (s *site) mine(f feed, texts ...string) simnet.Block {
	var txs []simnet.Tx
	for _, text := range texts {
		txs = append(txs, f.other, f.event(text))
	}
	return s.Mine(txs...)
}

func (f feed) with(key string, value any) object {
	params := object{key: value}
	for key, value := range f.params {
		params[key] = value
	}
	return params
}

// results returns the next result of a stream, each time that it is called.
type results func() object

func of(t *testing.T, sub *harness.Subscription) results {
	return func() object { return harness.NextResult[object](t, sub) }
}

// expect expects the next results to have these values in a field, and returns the last.
func (next results) expect(t *testing.T, field string, values ...string) (last object) {
	t.Helper()
	for _, want := range values {
		if last = next(); fmt.Sprint(last[field]) != want {
			t.Fatalf("want the %s %q, got %v", field, want, last)
		}
	}
	return last
}

func expectJSON(t *testing.T, got any, want string) {
	t.Helper()
	if !reflect.DeepEqual(got, harness.Decode[any](t, []byte(want))) {
		t.Errorf("\n got %s\nwant %s", encode(got), want)
	}
}

func encode(value any) string {
	text, _ := json.Marshal(value)
	return string(text)
}
