package stored_test

import (
	"encoding/json"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/test/harness"
)

var transports = map[string]func(*testing.T, *harness.Relay, string, ...string) caller{"socket": onSocket, "http": overHTTP}

func TestOnlyTheOwnerHasARecord(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		relay := s.serve()
		for name, by := range transports {
			t.Run(name, func(t *testing.T) {
				owner := by(t, relay, "acme/alice")
				made := owner.create(logsOf(token))
				expectEqual(t, made.Owner, object{"user": "alice", "group": "acme"})

				for _, user := range []string{"acme/bob", "alice", "other/alice", ""} {
					stranger, socket := by(t, relay, user), onSocket(t, relay, user)
					for _, try := range []func(id string) harness.Frame{
						func(id string) harness.Frame { return stranger.call("relay_getSubscription", id) },
						func(id string) harness.Frame {
							return stranger.call("relay_updateSubscription", id, object{"enabled": false})
						},
						func(id string) harness.Frame { return stranger.call("relay_deleteSubscription", id) },
						func(id string) harness.Frame { return socket.call("eth_subscribe", "stored", object{"id": id}) },
					} {
						reply := try(made.ID)
						expectError(t, reply, codeUnknown, "")
						expectEqual(t, reply.Error, try(unknownID).Error)
					}
					if user == "" {
						expectError(t, stranger.call("relay_listSubscriptions"), codeUnauthorized, "token")
					} else {
						expectEqual(t, string(stranger.call("relay_listSubscriptions").Result), `{"subscriptions":[],"cursor":null}`)
					}
				}

				expectEqual(t, owner.list(), page{Subscriptions: []record{made}})
				open(t, relay, "acme/alice", made.ID)
				expectToManage(owner, made)
				expectEqual(t, owner.list().ids(), nil)
			})
		}
	})
}

func TestIDIsTheKeyOfAnAnonymousRecord(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		relay := s.serve()
		for _, by := range transports {
			for _, user := range []string{"", "bob"} {
				made := by(t, relay, "").create(logsOf(token))
				expectEqual(t, made.Owner, nil)
				open(t, relay, user, made.ID)
				expectEqual(t, by(t, relay, "bob").list().ids(), nil)
				expectToManage(by(t, relay, user), made)
			}
		}
	})
}

// expectToManage gets a record, changes one field at a time, and deletes it.
func expectToManage(c caller, want record) {
	c.t.Helper()
	expectEqual(c.t, c.get(want.ID), want)
	want.Description = "changed"
	expectEqual(c.t, c.update(want.ID, object{"description": "changed"}), want)
	want.Priority = -3
	expectEqual(c.t, c.update(want.ID, object{"priority": -3}), want)
	want.Enabled = false
	expectEqual(c.t, c.update(want.ID, object{"enabled": false}), want)
	expectEqual(c.t, c.get(want.ID), want)
	c.delete(want.ID)
	expectError(c.t, c.call("relay_getSubscription", want.ID), codeUnknown, "")
	expectError(c.t, c.call("relay_deleteSubscription", want.ID), codeUnknown, "")
}

func TestCreate(t *testing.T) {
	t.Parallel()
	c := overHTTP(t, newSite(t).serve(), "")

	plain := c.create(logsOf(token))
	expectEqual(t, plain, record{ID: plain.ID, Cursor: plain.Cursor, CreatedAt: plain.CreatedAt, Filters: []object{logsOf(token)}, Enabled: true})
	if _, err := time.Parse(time.RFC3339, plain.CreatedAt); err != nil || !regexp.MustCompile(`^0x[0-9a-f]{32}$`).MatchString(plain.ID) {
		t.Errorf("got %+v", plain)
	}

	filters := []object{logsOf(token), {"type": "newHeads"}, logsOf(otherToken)}
	repeats := []object{{"type": "logs", "address": []string{"0x" + strings.ToUpper(token[2:])}, "topics": []any{}}, {"type": "newHeads", "includeTransactions": false}}
	full := c.createWith(object{"filters": slices.Concat(filters, repeats), "description": "<b>\"é\"\n", "enabled": false, "priority": 5, "batch": true})
	expectEqual(t, c.get(full.ID), record{
		ID: full.ID, Cursor: plain.Cursor, CreatedAt: full.CreatedAt, Filters: filters, Description: "<b>\"é\"\n", Priority: 5, Batch: true,
	})
}

func TestMistakesAreNamed(t *testing.T) {
	t.Parallel()
	c := onSocket(t, newSite(t).serve(), "alice")
	made := c.create(logsOf(token))
	fill := strings.NewReplacer(
		"ID", `"`+made.ID+`"`, "HEADS", `{"type":"newHeads"}`, "LONG", strings.Repeat("x", 1001), "NOWHERE", simnet.Address(99),
		"MANY", strings.Repeat(`{"type":"logs"},`, 100), "CUT", made.Cursor[:20], "ALTERED", made.Cursor[:10]+"_"+made.Cursor[11:],
	)
	for _, m := range []struct {
		method, params string
		code           int
		words          string
	}{
		{"relay_createSubscription", `[]`, codeInvalidParams, "params[0] is missing"},
		{"relay_createSubscription", `["logs"]`, codeInvalidParams, "params[0]: want an object"},
		{"relay_createSubscription", `[{}]`, codeInvalid, "filters: want a list of 1 to 100"},
		{"relay_createSubscription", `[{"filters":[MANY HEADS]}]`, codeInvalid, "filters: want a list of 1 to 100"},
		{"relay_createSubscription", `[{"filters":HEADS}]`, codeInvalidParams, "filters: want a list"},
		{"relay_createSubscription", `[{"filters":[7]}]`, codeInvalid, "filters[0]: want an object"},
		{"relay_createSubscription", `[{"filters":[null]}]`, codeInvalid, "want one of: logs, newHeads, transactionReceipts"},
		{"relay_createSubscription", `[{"filters":[HEADS,{"type":"stored"}]}]`, codeInvalid, `filters[1]: unknown type "stored"`},
		{"relay_createSubscription", `[{"filters":[{"type":"logs","address":"0x12"}]}]`, codeInvalid, "filters[0]: address"},
		{"relay_createSubscription", `[{"filters":[HEADS,HEADS,{"type":"logs","address":"NOWHERE"}]}]`, codeInvalid, "filters[2]"},
		{"relay_createSubscription", `[{"filters":[{"type":"logs","where":{"and":[]}}]}]`, codeInvalid, "filters[0]: where.and"},
		{"relay_createSubscription", `[{"filters":[{"type":"logs","fromBlock":"0x1"}]}]`, codeInvalid, "go with eth_subscribe"},
		{"relay_createSubscription", `[{"filters":[HEADS],"enabled":"no"}]`, codeInvalidParams, "params[0]: enabled: want true or false"},
		{"relay_createSubscription", `[{"filters":[HEADS],"priority":2147483648}]`, codeInvalidParams, "priority"},
		{"relay_createSubscription", `[{"filters":[HEADS],"description":"LONG"}]`, codeInvalidParams, "description: at most 1000 bytes"},
		{"relay_getSubscription", `[7]`, codeInvalidParams, "want a string"},
		{"relay_getSubscription", `["LONG"]`, codeUnknown, "not found"},
		{"relay_updateSubscription", `[ID]`, codeInvalidParams, "params[1] is missing"},
		{"relay_updateSubscription", `[ID,{"enable":false}]`, codeInvalidParams, `unknown field "enable"`},
		{"relay_updateSubscription", `[ID,{"enabled":false,"filters":[HEADS]}]`, codeInvalidParams, "filters: it never changes"},
		{"relay_updateSubscription", `[ID,{"batch":true}]`, codeInvalidParams, "batch: it never changes"},
		{"relay_updateSubscription", `[ID,{"description":"LONG"}]`, codeInvalidParams, "description: at most 1000 bytes"},
		{"relay_listSubscriptions", `[{"limit":0}]`, codeInvalidParams, "limit: want 1 to 1000"},
		{"relay_listSubscriptions", `[{"limit":1001}]`, codeInvalidParams, "limit: want 1 to 1000"},
		{"relay_listSubscriptions", `[{"cursor":"LONG"}]`, codeInvalidParams, "cursor: want that of an earlier page"},
		{"eth_subscribe", `["stored"]`, codeInvalid, "id is missing"},
		{"eth_subscribe", `["stored",{"id":ID,"after":"CUT"}]`, codeInvalid, "after: want the cursor"},
		{"eth_subscribe", `["stored",{"id":ID,"after":"ALTERED"}]`, codeInvalid, "after: want the cursor"},
		{"eth_subscribe", `["stored",{"id":ID,"after":{"blockNumber":"0x1"}}]`, codeInvalid, "after: want a string"},
		{"eth_subscribe", `["stored",{"id":ID,"where":7}]`, codeInvalid, "where: want"},
	} {
		var params []any
		for _, param := range decode[[]json.RawMessage](t, []byte(fill.Replace(m.params))) {
			params = append(params, param)
		}
		expectError(t, c.call(m.method, params...), m.code, m.words)
	}
	expectEqual(t, c.list().Subscriptions, []record{made})
}

func TestListPagesAreStable(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		c := overHTTP(t, s.serve(), "alice")
		var ids []string
		for range 3 {
			ids = append(ids, c.create(logsOf(token)).ID)
		}
		first := c.list(object{"limit": 2, "cursor": nil})
		expectEqual(t, first.ids(), ids[:2])

		c.delete(ids[1])
		ids = append(ids, c.create(logsOf(token)).ID)
		last := c.list(object{"limit": 2, "cursor": first.Cursor})
		expectEqual(t, last.ids(), ids[2:])
		expectEqual(t, last.Cursor, nil)
	})
}

func TestLimits(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		relays := s.relays("TRUSTED_PROXIES=127.0.0.1", "STORED_SUBSCRIPTION_MAX_SIZE=1KiB",
			"STORED_SUBSCRIPTION_LIMIT_PER_USER=1", "STORED_SUBSCRIPTION_LIMIT_PER_IP=2", "STORED_SUBSCRIPTION_LIMIT=3")
		params := object{"filters": []object{logsOf(token)}}
		for i, step := range []struct{ user, ip, refusal string }{
			{"alice", "192.0.2.1", ""},
			{"alice", "192.0.2.2", "STORED_SUBSCRIPTION_LIMIT_PER_USER is 1"},
			{"", "192.0.2.1", ""},
			{"bob", "192.0.2.1", "STORED_SUBSCRIPTION_LIMIT_PER_IP is 2"},
			{"bob", "192.0.2.2", ""},
			{"", "192.0.2.3", "STORED_SUBSCRIPTION_LIMIT is 3"},
		} {
			c := overHTTP(t, relays[i%len(relays)], step.user, "X-Forwarded-For: "+step.ip)
			if step.refusal == "" {
				c.createWith(params)
			} else {
				expectError(t, c.call("relay_createSubscription", params), codeLimit, step.refusal)
			}
		}

		alice := overHTTP(t, relays[0], "alice")
		alice.delete(alice.list().ids()[0])
		large := object{"type": "logs", "where": object{"field": "data", "eq": strings.Repeat("x", 1024)}}
		expectError(t, alice.call("relay_createSubscription", object{"filters": []object{large}}), codeLimit, "STORED_SUBSCRIPTION_MAX_SIZE is 1024")
		alice.createWith(params)
	})
}
