package fleet

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/redistest"
	"subrelay/test/harness"
)

// survive causes a failure while events flow. The streams must stay whole, and
// the fleet must go back to polling once.
func survive(tr *traffic, fail func(*traffic)) {
	tr.t.Helper()
	tr.flow()
	fail(tr)
	tr.flow()
	tr.awaitWhole()
	tr.expectCost(tr.flow, tr.relays...)
	tr.finish()
}

func TestClientsLoseNothing(t *testing.T) {
	t.Parallel()
	for name, fail := range map[string]func(*traffic){
		"the leader is killed":                leaderIsKilled,
		"the leader is paused past its lease": leaderIsPaused,
		"a relay falls behind the trimming":   followerFallsBehind,
		"entries are trimmed under a relay":   entriesAreTrimmed,
		"Redis is flushed":                    func(tr *traffic) { tr.redis.Do("FLUSHALL") },
		"Redis restarts empty":                func(tr *traffic) { tr.redis.Restart() },
		"Redis hangs":                         outage((*redistest.Server).Hang, (*redistest.Server).Wake),
		"Redis is gone":                       outage((*redistest.Server).Kill, (*redistest.Server).Restart),
	} {
		t.Run(name, func(t *testing.T) { survive(start(t).startTraffic(), fail) })
	}
}

func TestClientsLoseNothingWithQueriesOfTheirOwn(t *testing.T) {
	tr := start(t, "POLL_MODE=per-subscription").startTraffic()
	tr.flow()
	leaderIsKilled(tr)
	tr.awaitWhole()
	tr.finish()
}

func leaderIsKilled(tr *traffic) {
	tr.kill(tr.awaitWhole())
	tr.attend(tr.relays[0])
}

func leaderIsPaused(tr *traffic) {
	tr.pause(tr.awaitWhole(), func() {
		tr.awaitWhole()
		tr.flow()
	})
}

func followerFallsBehind(tr *traffic) {
	tr.pause(tr.follower(), func() {
		tr.awaitBlocks(2)
		unread := tr.newestUpdate()
		// The leader takes a while to fill its stream, so this does most of that.
		tr.redis.Do("EVAL", `for i = 1, 230 do redis.call('XADD', KEYS[1], '*', 'body', '') end`, 1, updatesKey)
		tr.await("the stream to be trimmed", func() bool {
			return len(tr.redis.Do("XRANGE", updatesKey, "-", unread, "COUNT", 1).([]any)) == 0
		})
	})
}

// entriesAreTrimmed is over before any call times out, so the relay has only
// the next entry to tell it of the gap.
func entriesAreTrimmed(tr *traffic) {
	tr.pause(tr.follower(), func() {
		tr.awaitBlocks(4)
		tr.redis.Do("XTRIM", updatesKey, "MAXLEN", 0)
	})
}

func (f *fleet) newestUpdate() string {
	entries := f.redis.Do("XREVRANGE", updatesKey, "+", "-", "COUNT", 1).([]any)
	return entries[0].([]any)[0].(string)
}

func outage(begin, end func(*redistest.Server)) func(*traffic) {
	return func(tr *traffic) {
		begin(tr.redis)
		tr.attend(tr.relays[0]) // before it has noticed
		tr.awaitAlone()
		tr.flow()
		end(tr.redis)
	}
}

// awaitAlone waits until each relay says that it has no Redis, and is ready.
func (f *fleet) awaitAlone() {
	f.t.Helper()
	f.awaitEach(0, connected)
	for _, relay := range f.relays {
		relay.Await(`"level":"WARN","msg":"Redis is not answering; carrying on alone"`)
		relay.AwaitReadiness(http.StatusOK, "")
	}
}

func TestALeaderWithoutAMirrorNodeHandsOver(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.redis = redistest.Start(t)
	own := harness.ServeMirror(t, f.mirror.Replica())
	f.grow(1, "REDIS_URL="+f.redis.URL, "MIRROR_NODE_URL="+own.URL)
	first := f.awaitWhole()
	f.grow(2, "REDIS_URL="+f.redis.URL)
	f.awaitWhole()

	tr := f.startTraffic()
	tr.flow()
	own.Inject(simnet.Fault{Status: http.StatusInternalServerError})
	f.await("another leader", func() bool { return f.awaitWhole() != first })
	own.ClearFaults()
	tr.finish()
}

func TestRelaysStartWithoutRedisAndJoinLater(t *testing.T) {
	t.Parallel()
	f := newFleet(t)
	f.redis = redistest.Start(t)
	f.redis.Kill()
	f.grow(3, "REDIS_URL="+f.redis.URL)
	f.awaitAlone()
	survive(f.startTraffic(), func(*traffic) { f.redis.Restart() })
	for _, relay := range f.relays {
		if before, _, _ := strings.Cut(relay.Output(), "joined the fleet"); strings.Count(before, "carrying on alone") != 1 {
			t.Errorf("want one line for the outage, then one for its end:\n%s", relay.Output())
		}
	}
}

func TestAnUpdateThatMakesNoSenseIsIgnored(t *testing.T) {
	survive(start(t).startTraffic(), func(tr *traffic) {
		far := `"blocks":[{"number":999999,"timestamp":{"from":"4000000000","to":"4000000000"}}]`
		for _, body := range []string{
			"", "{", `{"format":1}`, fmt.Sprintf(`{"format":2,%s}`, far), fmt.Sprintf(`{"format":1,"kind":99,%s}`, far),
			fmt.Sprintf(`{"format":1,"kind":8,%s,"events":[{"json":{}}]}`, far),
		} {
			tr.redis.Do("XADD", updatesKey, "*", "from", "another release", "body", body)
		}
	})
}
