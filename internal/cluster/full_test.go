package cluster_test

import (
	"errors"
	"fmt"
	"testing"

	"subrelay/internal/cluster"
	"subrelay/internal/testkit/redistest"
)

func TestAFleetGoesOnInAFullRedis(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	server.Fill()
	leader := join(t, server.URL)
	eventually(t, "a leader", leader.Leading)
	other := join(t, server.URL)

	if err := leader.Send(make([]byte, 2000)); !errors.Is(err, cluster.ErrFull) {
		t.Errorf("a large message: got %v, want %v", err, cluster.ErrFull)
	}
	leader.send("small")
	other.expect("small")

	for n := range 20 {
		leader.Publish(fmt.Append(nil, "update ", n))
	}
	server.Await("update 19", "XRANGE", "test:1:{chain}:updates", "-", "+")
	if n := server.Do("XLEN", "test:1:{chain}:updates"); n != int64(9) {
		t.Errorf("%v updates are kept, want 9", n)
	}

	bucket := other.Bucket("b", 1, 10)
	bucket.Take(0)
	bucket.Reserve(2, 2, 0)
	if other.Fallbacks() > 0 {
		t.Error("a rate was not shared")
	}
}

func TestOldMessagesDoNotKeepRedisFull(t *testing.T) {
	t.Parallel()
	server := redistest.Start(t)
	m := join(t, server.URL)
	stall(m, func() {
		// The reader's place stays, with an old message before it.
		server.Do("EVAL", `
local newest = redis.call('XREVRANGE', KEYS[1], '+', '-', 'COUNT', 1)[1]
redis.call('DEL', KEYS[1])
redis.call('XADD', KEYS[1], '1-1', 'body', 'old')
return redis.call('XADD', KEYS[1], newest[1], unpack(newest[2]))`, 1, messagesKey)
		server.Fill()
	})
	eventually(t, "the trimming", func() bool { return server.Do("XLEN", messagesKey) == int64(1) })
	m.send("last")
	m.expect("first", "last")
}
