package memory_test

import (
	"errors"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/memory"
)

const mib = 1 << 20

// withLedger has limits whose eighths are 2 MiB in all, and 1 MiB for an IP.
func withLedger(t *testing.T, test func(*testing.T, *memory.Ledger)) {
	synctest.Test(t, func(t *testing.T) {
		test(t, memory.New(memory.Limit{Name: "ALL", Max: 16 * mib}, memory.Limit{Name: "IP", Max: 8 * mib}))
	})
}

// expectRefusal checks which limit an error names. With none there must be no error.
func expectRefusal(t *testing.T, err error, limit string) {
	t.Helper()
	full, _ := errors.AsType[*memory.FullError](err)
	if limit == "" && err != nil || limit != "" && (full == nil || full.Limit.Name != limit) {
		t.Errorf("got %v, want the refusal of %q", err, limit)
	}
}

func expectHeld(t *testing.T, l *memory.Ledger, inAll, largestIP int) {
	t.Helper()
	byKind, largest := l.Usage()
	sum := 0
	for _, n := range byKind {
		sum += n
	}
	if sum != inAll || largest != largestIP {
		t.Errorf("it has %v, and %d for an IP; want %d in all, and %d", byKind, largest, inAll, largestIP)
	}
}

func TestWhatLastsMayTakeThreeQuarters(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a, b, c := l.Account("a"), l.Account("b"), l.Account("c")
		expectRefusal(t, a.Take(memory.Subscriptions, 5*mib), "")
		expectRefusal(t, a.Take(memory.Snapshots, mib), "")
		expectRefusal(t, a.Take(memory.Subscriptions, 1), "IP")
		expectRefusal(t, b.Take(memory.Subscriptions, 6*mib), "")
		expectRefusal(t, c.Take(memory.Subscriptions, 1), "ALL")
		expectHeld(t, l, 12*mib, 6*mib)
		expectRefusal(t, b.Take(memory.Subscriptions, -6*mib), "")
		expectRefusal(t, c.Take(memory.Subscriptions, 1), "")
	})
}

func TestTheGreedyCannotKeepOutASmallCall(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		l.Account("a").Add(memory.Replies, 16*mib)
		expectRefusal(t, l.Account("b").Take(memory.Replies, 1000), "")
		expectRefusal(t, l.Account("b").Take(memory.Replies, mib), "ALL")
	})
}

func TestNoLimitAndNoLedgerRefuseNothing(t *testing.T) {
	for _, l := range []*memory.Ledger{nil, memory.New(memory.Limit{}, memory.Limit{})} {
		a := l.Account("a")
		expectRefusal(t, a.Take(memory.Subscriptions, 1<<30), "")
		expectRefusal(t, a.NewTab().Wait(t.Context(), memory.Replies, 1<<30), "")
		expectRefusal(t, (&memory.Share{Size: 1 << 30}).Hold(a, 1), "")
	}
}

func TestThereIsRoomWhileAsMuchAgainWouldFit(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a := l.Account("a")
		a.Add(memory.Replays, 2*mib)
		atHalf := a.HasRoom(memory.Replays)
		a.Add(memory.Replays, 1)
		if over := a.HasRoom(memory.Replays); !atHalf || over {
			t.Errorf("at half of their bound there is room: %v; over it: %v", atHalf, over)
		}
	})
}

func TestAShareCountsOnceForEachIPAndOnceInAll(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a, b, s := l.Account("a"), l.Account("b"), &memory.Share{Size: 1000}
		for _, h := range []memory.Account{a, a, b} {
			expectRefusal(t, s.Hold(h, 10), "")
		}
		expectHeld(t, l, 1030, 1020)
		s.Release(a, 10)
		s.Release(a, 10)
		expectRefusal(t, s.Hold(b, 10), "") // who now is not the first
		expectHeld(t, l, 1020, 1020)
		s.Release(b, 10)
		s.Release(b, 10)
		expectHeld(t, l, 0, 0)
	})
}

func TestAShareNamesThoseWithNoRoomForIt(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a, b, s := l.Account("a"), l.Account("b"), &memory.Share{Size: mib}
		a.Add(memory.Subscriptions, 5*mib)
		expectRefusal(t, s.Hold(a, 1), "IP")
		expectHeld(t, l, 5*mib, 5*mib)
		expectRefusal(t, errors.Join(s.Hold(a, 0), s.Hold(b, 0)), "")
		if over := s.Resize(l, 2*mib); len(over) != 1 || !over["a"] {
			t.Errorf("over their limit: %v", over)
		}
		expectHeld(t, l, 7*mib, 7*mib)
		s.Release(a, 0)
		s.Release(b, 0)
		expectHeld(t, l, 5*mib, 5*mib)
	})
}

func TestACacheEntryPushesOutItsIPsOldestAndThenExpires(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		var evicted []int
		var releases []func()
		for i, ip := range []string{"b", "a", "a", "a"} {
			releases = append(releases, l.Account(ip).Cache(mib, func() { evicted = append(evicted, i) }))
		}
		releases[1]()
		expectHeld(t, l, 3*mib, 2*mib)
		releases[2]()
		expectHeld(t, l, 2*mib, mib)
		time.Sleep(10 * time.Second)
		l.Census()
		releases[3]()
		expectHeld(t, l, 0, 0)
		if !slices.Equal(evicted, []int{1}) {
			t.Errorf("evicted: %v", evicted)
		}
	})
}
