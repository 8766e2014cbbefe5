// Package stored_test tests stored subscriptions on the built relay.
package stored_test

import (
	"reflect"
	"slices"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

func TestMain(m *testing.M) { harness.Main(m) }

const (
	adminToken = "the back end's token"
	unknownID  = "0x11111111111111111111111111111111"
)

var token, otherToken, sender, receiver = simnet.Address(1), simnet.Address(2), simnet.Address(3), simnet.Address(4)

type object = map[string]any

func logsOf(address string) object { return object{"type": "logs", "address": address} }

func transfer(of string, amount int64) simnet.Log {
	return simnet.Transfer(of, sender, receiver, amount)
}

// site is a mirror node and a store, which outlive the relays that use them.
type site struct {
	t      *testing.T
	mirror *harness.Mirror
	dir    string
	redis  *redistest.Server // nil with bbolt
}

func newSite(t *testing.T) *site { return newSiteOn(t, simnet.New()) }

func newSiteOn(t *testing.T, node *simnet.Node) *site {
	node.AddContract(token)
	node.AddContract(otherToken)
	return &site{t: t, mirror: harness.ServeMirror(t, node), dir: t.TempDir()}
}

// withRedis moves the store to a Redis that is set up as the docs advise.
func (s *site) withRedis() *site {
	s.redis = redistest.Start(s.t, "--appendonly", "yes", "--appendfsync", "always")
	return s
}

func onEachStore(t *testing.T, test func(*testing.T, *site)) {
	t.Parallel()
	t.Run("bolt", func(t *testing.T) {
		t.Parallel()
		test(t, newSite(t))
	})
	t.Run("redis", func(t *testing.T) {
		t.Parallel()
		test(t, newSite(t).withRedis())
	})
}

// serve starts a relay, and waits until it can store.
func (s *site) serve(settings ...string) *harness.Relay {
	s.t.Helper()
	base := []string{
		"DATA_DIR=" + s.dir, "AUTH_JWT_SECRET=" + harness.Secret, "ADMIN_TOKEN=" + adminToken,
		"RPC_HTTP_ENABLED=true", "WS_CLOSE_ON_ABORT=false", "WS_REQUEST_RATE_PER_IP=0",
	}
	if s.redis != nil {
		base = append(base, "REDIS_URL="+s.redis.URL)
	}
	relay := harness.Serve(s.t, s.mirror, slices.Concat(base, settings)...)
	relay.AwaitReadiness(200, "")
	if s.redis != nil {
		relay.Await("joined the fleet")
	}
	return relay
}

// relays starts as many relays as can share the store, up to two.
func (s *site) relays(settings ...string) []*harness.Relay {
	relays := []*harness.Relay{s.serve(settings...)}
	if s.redis != nil {
		relays = append(relays, s.serve(settings...))
	}
	return relays
}

// as returns the header of a user, who is "name" or "group/name". Nobody is "".
func as(t *testing.T, user string) []string {
	if user == "" {
		return nil
	}
	var claims object
	if group, name, ok := strings.Cut(user, "/"); ok {
		user, claims = name, object{"group": group}
	}
	return []string{"Authorization: Bearer " + harness.Token(t, user, claims)}
}

// caller makes calls as one user, by one transport.
type caller struct {
	t    *testing.T
	call func(method string, params ...any) harness.Frame
}

func overHTTP(t *testing.T, relay *harness.Relay, user string, headers ...string) caller {
	headers = append(as(t, user), headers...)
	return caller{t, func(method string, params ...any) harness.Frame {
		return relay.Post(harness.Request(1, method, params...), headers...).Frame
	}}
}

func onSocket(t *testing.T, relay *harness.Relay, user string, headers ...string) caller {
	return caller{t, relay.Dial(t, append(as(t, user), headers...)...).Call}
}

type record struct {
	ID, Description, Cursor, CreatedAt string
	Filters                            []object
	Enabled, Batch                     bool
	Priority                           int
	Owner                              object
}

type page struct {
	Subscriptions []record
	Cursor        *string
}

func (p page) ids() (ids []string) {
	for _, r := range p.Subscriptions {
		ids = append(ids, r.ID)
	}
	return ids
}

func (c caller) create(filters ...object) record {
	c.t.Helper()
	return c.createWith(object{"filters": filters})
}

func (c caller) createWith(params object) record {
	c.t.Helper()
	return resultOf[record](c.t, c.call("relay_createSubscription", params))
}

func (c caller) get(id string) record {
	c.t.Helper()
	return resultOf[record](c.t, c.call("relay_getSubscription", id))
}

func (c caller) update(id string, changes object) record {
	c.t.Helper()
	return resultOf[record](c.t, c.call("relay_updateSubscription", id, changes))
}

func (c caller) delete(id string) {
	c.t.Helper()
	expectEqual(c.t, resultOf[bool](c.t, c.call("relay_deleteSubscription", id)), true)
}

func (c caller) list(params ...any) page {
	c.t.Helper()
	return resultOf[page](c.t, c.call("relay_listSubscriptions", params...))
}

func resultOf[T any](t *testing.T, reply harness.Frame) T {
	t.Helper()
	if reply.Result == nil {
		t.Fatalf("want a result, got %s", reply.Text)
	}
	return harness.Decode[T](t, reply.Result)
}

func expectEqual[T any](t *testing.T, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("\n got %+v\nwant %+v", got, want)
	}
}
