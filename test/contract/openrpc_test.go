package contract

import (
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

type method struct {
	Name   string
	Tags   []struct{ Name string }
	Params []struct {
		Name     string
		Required bool
		Repeats  bool `json:"x-repeats"`
	}
	Result *struct{}
	Errors []struct {
		Ref string `json:"$ref"`
	}
}

// session is a socket whose every frame is checked against the description.
type session struct {
	Methods    []method
	Components struct{ Errors map[string]harness.Error }

	t       *testing.T
	relay   *harness.Relay
	client  *harness.Client
	schemas *jsonschema.Compiler
	seen    map[string]bool
}

func newSession(t *testing.T, relay *harness.Relay) *session {
	t.Helper()
	text := must(os.ReadFile(root + "/docs/openrpc.json"))
	s := harness.Decode[session](t, text)
	s.t, s.relay, s.client, s.schemas, s.seen = t, relay, relay.Dial(t), jsonschema.NewCompiler(), map[string]bool{}
	s.schemas.DefaultDraft(jsonschema.Draft7)
	if err := s.schemas.AddResource("openrpc.json", closed(harness.Decode[any](t, text))); err != nil {
		t.Fatal(err)
	}
	return &s
}

// closed makes a field that is not described a failure. The file itself leaves
// room for later ones.
func closed(schema any) any {
	switch schema := schema.(type) {
	case []any:
		for _, item := range schema {
			closed(item)
		}
	case object:
		for _, value := range schema {
			closed(value)
		}
		if schema["type"] == "object" && schema["properties"] != nil {
			schema["additionalProperties"] = false
		}
	}
	return schema
}

func (s *session) method(name string) (m method, path string) {
	s.t.Helper()
	i := slices.IndexFunc(s.Methods, func(m method) bool { return m.Name == name })
	if i < 0 {
		s.t.Fatalf("%s is not described", name)
	}
	s.seen[name] = true
	return s.Methods[i], fmt.Sprint("openrpc.json#/methods/", i)
}

func (s *session) expectFit(path string, value any) {
	s.t.Helper()
	text := must(json.Marshal(value))
	if err := must(s.schemas.Compile(path + "/schema")).Validate(harness.Decode[any](s.t, text)); err != nil {
		s.t.Errorf("%s\n%v", text, err)
	}
}

// call expects a call to succeed, and to be as described.
func (s *session) call(name string, params ...any) json.RawMessage {
	s.t.Helper()
	m, path := s.method(name)
	for i, param := range params {
		if m.Params[0].Repeats {
			i = 0
		}
		s.expectFit(fmt.Sprint(path, "/params/", i), param)
	}
	reply := s.client.Call(name, params...)
	if reply.Error != nil || string(reply.Result) == "null" {
		s.t.Fatalf("%s: %s", name, reply.Text)
	}
	s.expectFit(path+"/result", reply.Result)

	if len(params) > 0 && (s.client.Call(name).Error != nil) != m.Params[0].Required {
		s.t.Errorf("%s: its first param is described as required: %t", name, m.Params[0].Required)
	}
	overHTTP := s.relay.Post(harness.Request(1, name)).Code() != -32601
	if overHTTP != (len(m.Tags) == 0) {
		s.t.Errorf("%s has the tags %v, and works over HTTP: %t", name, m.Tags, overHTTP)
	}
	return reply.Result
}

// refused expects a call to fail with one of its method's errors.
func (s *session) refused(name string, params ...any) {
	s.t.Helper()
	m, _ := s.method(name)
	reply := s.client.Call(name, params...)
	for _, listed := range m.Errors {
		if s.Components.Errors[strings.TrimPrefix(listed.Ref, "#/components/errors/")].Code == reply.Code() {
			return
		}
	}
	s.t.Errorf("%s: %s is none of its errors", name, reply.Text)
}

// notified expects a frame to be a notification as described.
func (s *session) notified(frame harness.Frame) {
	s.t.Helper()
	sent := harness.Decode[struct {
		Method string
		Params map[string]json.RawMessage
	}](s.t, []byte(frame.Text))
	m, path := s.method(sent.Method)
	for i, param := range m.Params {
		if value, ok := sent.Params[param.Name]; ok || param.Required {
			s.expectFit(fmt.Sprint(path, "/params/", i), value)
			delete(sent.Params, param.Name)
		}
	}
	if len(sent.Params) > 0 || m.Result != nil {
		s.t.Errorf("%s is not as described", frame.Text)
	}
}

// stream subscribes, checks some events, and unsubscribes.
func (s *session) stream(events int, params ...any) {
	s.t.Helper()
	sub := s.client.Subscribed(harness.Frame{Result: s.call("eth_subscribe", params...)})
	s.call("relay_subscriptionStatus", sub.ID)
	for range events {
		s.notified(sub.Next())
	}
	s.call("eth_unsubscribe", sub.ID)
}

func TestOpenRPC(t *testing.T) {
	t.Parallel()
	relay, block := serve(t)
	s := newSession(t, relay)
	s.grant()
	s.reads(block)
	s.filters()
	s.subscriptions(block)
	s.follow()
	s.records()

	var described []string
	for _, m := range s.Methods {
		described = append(described, m.Name)
	}
	expectSame(t, "the methods tried", slices.Collect(maps.Keys(s.seen)), described)
	served := inSource(t, `"((?:eth|net|web3|relay)_\w+)":`)
	expectSame(t, "the methods described", described, append(served, "eth_subscription", "relay_checkpoint", "relay_subscribed"))
}

func (s *session) grant() {
	grant := harness.Decode[object](s.t, s.call("relay_connection"))
	maps.Copy(grant, object{"scope": "CONNECTION", "resourceType": "invoice", "resourceId": "1"})
	harness.Fetch(s.t, nil, http.MethodPost, s.relay.MetricsURL+"/v1/subscriptions", string(must(json.Marshal(grant))), admin)
	s.notified(s.client.Next())
	harness.Fetch(s.t, nil, http.MethodPost, s.relay.MetricsURL+"/v1/events",
		`{"event":"CONNECT","resourceType":"invoice","resourceId":"1","relation":{"name":"lines","id":4}}`, admin)
	s.notified(s.client.Next())
}

func (s *session) reads(block simnet.Block) {
	for _, name := range []string{"eth_chainId", "net_version", "net_listening", "eth_accounts", "web3_clientVersion", "eth_syncing", "eth_blockNumber"} {
		s.call(name)
	}
	s.call("eth_getBlockByNumber", harness.Hex(block.Number), true)
	s.call("eth_getBlockByHash", block.Hash)
	s.call("eth_getTransactionByHash", block.Logs[0].TxHash)
	s.call("eth_getTransactionReceipt", block.Logs[0].TxHash)
	s.call("eth_getBlockReceipts", "latest")
	s.call("eth_getBlockReceipts", block.Hash)
	s.call("eth_getBlockTransactionCountByNumber", "latest")
	s.call("eth_getBlockTransactionCountByHash", block.Hash)
	s.call("eth_getTransactionByBlockNumberAndIndex", harness.Hex(block.Number), "0x0")
	s.call("eth_getTransactionByBlockHashAndIndex", block.Hash, "0x0")
	s.call("eth_getLogs", object{"blockHash": block.Hash, "topics": []any{simnet.TransferTopic, nil}})
}

func (s *session) filters() {
	s.call("eth_getFilterChanges", s.call("eth_newBlockFilter"))
	id := s.call("eth_newFilter", object{"fromBlock": "0x1"})
	s.call("eth_getFilterChanges", id)
	s.call("eth_getFilterLogs", id)
	s.call("eth_uninstallFilter", id)
	s.refused("eth_getFilterChanges", id)
}

func (s *session) subscriptions(block simnet.Block) {
	s.stream(1, "logs", object{
		"address": block.Logs[0].Address, "fromBlock": "0x1", "toBlock": "0x1",
		"event": "Transfer(address indexed from, address indexed to, uint256 value)",
		"where": object{"not": object{"or": []any{object{"field": "args.value", "gte": "1000000"}}}},
	})
	s.stream(1, "newHeads", object{"after": object{"blockNumber": 0}})
	s.stream(1, "newHeads", object{"fromBlock": "0x1", "includeTransactions": true})
	s.stream(1, "transactionReceipts", object{"fromBlock": "0x1", "statuses": []string{"success"}})
	s.stream(2, "topicMessages", object{"topicId": topic, "fromSequence": 1})
	s.stream(2, "topicMessages", object{"topicId": topic, "after": object{"sequenceNumber": 1}, "reassemble": false})
	s.stream(6, "transactions", object{"fromBlock": "0x1"})
	s.stream(1, "transactions", object{
		"accounts": "0.0.7004", "tokens": []string{"0.0.7002"}, "types": "cryptotransfer", "statuses": "success",
		"after": object{"consensusTimestamp": block.From.String()},
		"where": object{"field": "tokenTransfers", "any": object{"field": "amount", "gt": 0}},
	})
	s.stream(1, "resource", object{"resourceType": "contract", "resourceId": block.Logs[0].Address, "events": []string{"UPDATE"}})
	s.call("relay_subscribe", []any{"newHeads"}, []any{"resource", object{"resourceType": "invoice"}})

	s.refused("eth_subscribe", "gossip")
	s.refused("eth_subscribe", "resource", object{"resourceType": "secret"})
	s.refused("eth_unsubscribe", "0x1")
}

func (s *session) follow() {
	reply := harness.Decode[object](s.t, s.call("relay_follow", "newHeads", object{"fromBlock": "0x1", "toBlock": "0x1"}))
	for complete := false; !complete; {
		frame := s.client.Next()
		s.notified(frame)
		complete = strings.Contains(frame.Text, `"complete":true`)
	}
	s.stream(1, "newHeads", object{"after": reply["cursor"]})
	s.call("relay_follow", "resource", object{"resourceType": "invoice"})
	s.refused("relay_follow", "gossip")
}

func (s *session) records() {
	s.refused("relay_listSubscriptions")
	s.refused("relay_authenticate", "no token")
	s.call("relay_authenticate", harness.Token(s.t, "alice", object{"group": "shop", "roles": []string{"customer"}}))

	filters := []any{object{"type": "logs"}, object{"type": "newHeads"}, object{"type": "transactionReceipts"}}
	var id any
	for batch, results := range map[bool]int{false: 3, true: 1} {
		id = harness.Decode[object](s.t, s.call("relay_createSubscription", object{"filters": filters, "batch": batch, "priority": 2}))["id"]
		s.stream(results, "stored", object{"id": id, "fromBlock": "0x1"})
	}
	for _, filter := range []object{{"type": "topicMessages", "topicId": topic}, {"type": "transactions", "accounts": "0.0.7004"}} {
		record := harness.Decode[object](s.t, s.call("relay_createSubscription", object{"filters": []any{filter}}))
		s.stream(1, "stored", object{"id": record["id"], "fromBlock": "0x1"})
	}
	s.call("relay_getSubscription", id)
	s.call("relay_updateSubscription", id, object{"enabled": false, "description": "resting"})
	page := harness.Decode[object](s.t, s.call("relay_listSubscriptions", object{"limit": 1}))
	s.call("relay_listSubscriptions", object{"cursor": page["cursor"]})
	s.call("relay_deleteSubscription", id)
	s.refused("relay_getSubscription", id)
}
