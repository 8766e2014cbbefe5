package feed_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/event"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// follower is a receiver that takes checkpoints.
type follower struct {
	mu          sync.Mutex
	results     int
	checkpoints []event.Checkpoint
}

func (*follower) Ready() bool       { return true }
func (*follower) Abort(event.Cause) {}
func (*follower) Cancel()           {}

func (f *follower) Receive(results []event.Result) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.results += len(results)
}

func (f *follower) Checkpoint(c event.Checkpoint) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.checkpoints = append(f.checkpoints, c)
}

func (f *follower) read() (results int, checkpoints []event.Checkpoint) {
	synctest.Wait()
	f.mu.Lock()
	defer f.mu.Unlock()
	return f.results, slices.Clone(f.checkpoints)
}

func followLogs(t *testing.T, r *relaytest.Rig, params string) *follower {
	t.Helper()
	f := new(follower)
	if _, err := r.Accept("192.0.2.1", nil).Stream(t.Context(), "logs", json.RawMessage(params), func(string) event.Receiver { return f }); err != nil {
		t.Fatal(err)
	}
	return f
}

func inEachMode(t *testing.T, test func(*testing.T, relay.Mode)) {
	for name, mode := range map[string]relay.Mode{"shared": relay.Shared, "per-subscription": relay.PerSubscription} {
		t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(t, mode) }) })
	}
}

func TestAQuietStreamsCheckpointsMoveOnAndLoseNothing(t *testing.T) {
	inEachMode(t, func(t *testing.T, mode relay.Mode) {
		node := relaytest.NewNode()
		r := relaytest.Setup{}.NewRig(t, mode, node)
		quiet := followLogs(t, r, "{}")
		for range 31 {
			time.Sleep(2 * time.Second)
			node.Mine()
		}
		_, checkpoints := quiet.read()
		if len(checkpoints) != 5 {
			t.Fatalf("got %d checkpoints in 62 s, want the first and four more", len(checkpoints))
		}
		node.MineLogs(relaytest.OneTransfer())
		for i, c := range checkpoints {
			if c.Complete || i > 0 && c.Cursor.Block <= checkpoints[i-1].Cursor.Block {
				t.Errorf("checkpoint %d of %+v has not moved on", i, checkpoints)
			}
			resumed := followLogs(t, r, fmt.Sprintf(`{"after":"%s"}`, c.Cursor))
			time.Sleep(2 * time.Second)
			if results, _ := resumed.read(); results != 1 {
				t.Errorf("after checkpoint %d came %d results, want 1", i, results)
			}
		}
	})
}

func TestAQuietStreamIsCompletedOnce(t *testing.T) {
	inEachMode(t, func(t *testing.T, mode relay.Mode) {
		node := relaytest.NewNode()
		quiet := followLogs(t, relaytest.Setup{}.NewRig(t, mode, node), `{"toBlock":"0x2"}`)
		for range 30 {
			time.Sleep(2 * time.Second)
			node.Mine()
		}
		_, checkpoints := quiet.read()
		last := len(checkpoints) - 1
		if slices.Index(checkpoints, event.Checkpoint{Cursor: event.Cursor{Block: 3}, Complete: true}) != last {
			t.Errorf("got %+v, want the last alone to be complete", checkpoints)
		}
	})
}
