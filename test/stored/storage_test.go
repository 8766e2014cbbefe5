package stored_test

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"subrelay/test/harness"
)

const fileName = "stored-" + harness.ChainID + ".db"

func TestNoDiskUntilFirstUse(t *testing.T) {
	onEachStore(t, func(t *testing.T, s *site) {
		s.dir = filepath.Join(s.dir, "not", "there")
		relay := s.serve()
		alice := overHTTP(t, relay, "alice")
		alice.list()
		search(t, relay, object{"address": token})
		harness.ExpectError(t, alice.call("relay_deleteSubscription", unknownID), harness.CodeUnknownSubscription, "")
		if _, err := os.Stat(s.dir); !errors.Is(err, fs.ErrNotExist) {
			t.Fatalf("DATA_DIR, before any record: %v", err)
		}

		alice.create(logsOf(token))
		if _, err := os.Stat(filepath.Join(s.dir, fileName)); (err == nil) != (s.redis == nil) {
			t.Errorf("the file, after a record: %v", err)
		}
	})
}

// expectStoreDown expects all that needs the store to fail, and a plain subscription to work.
func (s *site) expectStoreDown(relay *harness.Relay, id string) {
	t := s.t
	t.Helper()
	client := relay.Dial(t, as(t, "alice")...)
	for method, params := range map[string][]any{
		"relay_createSubscription": {object{"filters": everyEvent}},
		"relay_getSubscription":    {id},
		"relay_updateSubscription": {id, object{"priority": 1}},
		"relay_deleteSubscription": {id},
		"relay_listSubscriptions":  {},
		"eth_subscribe":            {"stored", object{"id": id}},
	} {
		harness.ExpectError(t, client.Call(method, params...), harness.CodeNoAnswer, "store of subscriptions is not available")
	}
	expectEqual(t, postSearch(t, relay, `{"address":"`+token+`"}`, adminHeader).Status, 503)

	plain := client.Subscribe("logs", object{"address": otherToken})
	plain.ExpectLogs(s.mirror.MineLogs(transfer(otherToken, 1)).Logs...)
}

func TestRedisDown(t *testing.T) {
	t.Parallel()
	s := newSite(t).withRedis()
	relay := s.serve()
	alice := overHTTP(t, relay, "alice")
	made := alice.create(logsOf(token))
	live := open(t, relay, "alice", made.ID)

	s.redis.Kill()
	s.expectStoreDown(relay, made.ID)
	live.expectLogs(s.mirror.MineLogs(transfer(token, 1)).Logs...)

	s.redis.Restart()
	harness.Eventually(t, "the store", func() bool { return alice.call("relay_getSubscription", made.ID).Error == nil })
	alice.delete(made.ID)
	live.expectAbort("was deleted")
}

func TestStreamEndsEvenIfWordIsLost(t *testing.T) {
	t.Parallel()
	s := newSite(t).withRedis()
	relay := s.serve("STORED_SUBSCRIPTION_TTL=20s") // which also makes reviews frequent
	made := overHTTP(t, relay, "").create(logsOf(token))
	live := open(t, relay, "", made.ID)
	s.redis.Do("DEL", "subrelay:"+harness.ChainID+":{stored}:record:"+made.ID)
	live.expectAbort("was deleted")
}

func TestFileInUse(t *testing.T) {
	t.Parallel()
	s := newSite(t)
	first := s.serve()
	made := overHTTP(t, first, "alice").create(logsOf(token))

	second := s.serve()
	s.expectStoreDown(second, made.ID)
	second.Await("another process has the file open")

	first.Stop()
	expectEqual(t, overHTTP(t, second, "alice").get(made.ID), made)
}

func TestNewerRecordIsRefused(t *testing.T) {
	t.Parallel()
	s := newSite(t).withRedis()
	s.redis.Do("SET", "subrelay:"+harness.ChainID+":{stored}:record:"+unknownID, `{"format":99}`)
	harness.ExpectError(t, overHTTP(t, s.serve(), "").call("relay_getSubscription", unknownID), harness.CodeNoAnswer, "format 99, and this release reads up to 1")
}
