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
						harness.ExpectError(t, reply, harness.CodeUnknownSubscription, "")
						expectEqual(t, reply.Error, try(unknownID).Error)
					}
					if user == "" {
						harness.ExpectError(t, stranger.call("relay_listSubscriptions"), harness.CodeUnauthorized, "token")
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
	harness.ExpectError(c.t, c.call("relay_getSubscription", want.ID), harness.CodeUnknownSubscription, "")
	harness.ExpectError(c.t, c.call("relay_deleteSubscription", want.ID), harness.CodeUnknownSubscription, "")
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
		{"relay_createSubscription", `[]`, harness.CodeInvalidParams, "params[0] is missing"},
		{"relay_createSubscription", `["logs"]`, harness.CodeInvalidParams, "params[0]: want an object"},
		{"relay_createSubscription", `[{}]`, harness.CodeInvalidSubscription, "filters: want a list of 1 to 100"},
		{"relay_createSubscription", `[{"filters":[MANY HEADS]}]`, harness.CodeInvalidSubscription, "filters: want a list of 1 to 100"},
		{"relay_createSubscription", `[{"filters":HEADS}]`, harness.CodeInvalidParams, "filters: want a list"},
		{"relay_createSubscription", `[{"filters":[7]}]`, harness.CodeInvalidSubscription, "filters[0]: want an object"},
		{"relay_createSubscription", `[{"filters":[null]}]`, harness.CodeInvalidSubscription, "want one of: logs, newHeads, topicMessages, transactionReceipts, transactions"},
		{"relay_createSubscription", `[{"filters":[HEADS,{"type":"stored"}]}]`, harness.CodeInvalidSubscription, `filters[1]: unknown type "stored"`},
		{"relay_createSubscription", `[{"filters":[{"type":"logs","address":"0x12"}]}]`, harness.CodeInvalidSubscription, "filters[0]: address"},
		{"relay_createSubscription", `[{"filters":[HEADS,HEADS,{"type":"logs","address":"NOWHERE"}]}]`, harness.CodeInvalidSubscription, "filters[2]"},
		{"relay_createSubscription", `[{"filters":[{"type":"logs","where":{"and":[]}}]}]`, harness.CodeInvalidSubscription, "filters[0]: where.and"},
		{"relay_createSubscription", `[{"filters":[{"type":"logs","fromBlock":"0x1"}]}]`, harness.CodeInvalidSubscription, "go with eth_subscribe"},
		{"relay_createSubscription", `[{"filters":[HEADS],"enabled":"no"}]`, harness.CodeInvalidParams, "params[0]: enabled: want true or false"},
		{"relay_createSubscription", `[{"filters":[HEADS],"priority":2147483648}]`, harness.CodeInvalidParams, "priority"},
		{"relay_createSubscription", `[{"filters":[HEADS],"description":"LONG"}]`, harness.CodeInvalidParams, "description: at most 1000 bytes"},
		{"relay_getSubscription", `[7]`, harness.CodeInvalidParams, "want a string"},
		{"relay_getSubscription", `["LONG"]`, harness.CodeUnknownSubscription, "not found"},
		{"relay_updateSubscription", `[ID]`, harness.CodeInvalidParams, "params[1] is missing"},
		{"relay_updateSubscription", `[ID,{"enable":false}]`, harness.CodeInvalidParams, `unknown field "enable"`},
		{"relay_updateSubscription", `[ID,{"enabled":false,"filters":[HEADS]}]`, harness.CodeInvalidParams, "filters: it never changes"},
		{"relay_updateSubscription", `[ID,{"batch":true}]`, harness.CodeInvalidParams, "batch: it never changes"},
		{"relay_updateSubscription", `[ID,{"description":"LONG"}]`, harness.CodeInvalidParams, "description: at most 1000 bytes"},
		{"relay_listSubscriptions", `[{"limit":0}]`, harness.CodeInvalidParams, "limit: want 1 to 1000"},
		{"relay_listSubscriptions", `[{"limit":1001}]`, harness.CodeInvalidParams, "limit: want 1 to 1000"},
		{"relay_listSubscriptions", `[{"cursor":"LONG"}]`, harness.CodeInvalidParams, "cursor: want that of an earlier page"},
		{"eth_subscribe", `["stored"]`, harness.CodeInvalidSubscription, "id is missing"},
		{"eth_subscribe", `["stored",{"id":ID,"after":"CUT"}]`, harness.CodeInvalidSubscription, "after: want the cursor"},
		{"eth_subscribe", `["stored",{"id":ID,"after":"ALTERED"}]`, harness.CodeInvalidSubscription, "after: want the cursor"},
		{"eth_subscribe", `["stored",{"id":ID,"after":{"blockNumber":"0x1"}}]`, harness.CodeInvalidSubscription, "after: want a string"},
		{"eth_subscribe", `["stored",{"id":ID,"where":7}]`, harness.CodeInvalidSubscription, "where: want"},
	} {
		var params []any
		for _, param := range harness.Decode[[]json.RawMessage](t, []byte(fill.Replace(m.params))) {
			params = append(params, param)
		}
		harness.ExpectError(t, c.call(m.method, params...), m.code, m.words)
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
				harness.ExpectError(t, c.call("relay_createSubscription", params), harness.CodeLimitReached, step.refusal)
			}
		}

		alice := overHTTP(t, relays[0], "alice")
		alice.delete(alice.list().ids()[0])
		large := object{"type": "logs", "where": object{"field": "data", "eq": strings.Repeat("x", 1024)}}
		harness.ExpectError(t, alice.call("relay_createSubscription", object{"filters": []object{large}}), harness.CodeLimitReached, "STORED_SUBSCRIPTION_MAX_SIZE is 1024")
		alice.createWith(params)
	})
}
