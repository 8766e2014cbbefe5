package memory_test

import (
	"bytes"
	"context"
	"errors"
	"io"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/memory"
)

// wait has a tab ask for room, and returns where the outcome is or will be.
func wait(ctx context.Context, tab *memory.Tab, kind memory.Kind, n int) chan error {
	outcome := make(chan error, 1)
	go func() { outcome <- tab.Wait(ctx, kind, n) }()
	synctest.Wait()
	return outcome
}

func expectWaiting(t *testing.T, outcome chan error) {
	t.Helper()
	if synctest.Wait(); len(outcome) > 0 {
		t.Fatalf("it did not wait, and got %v", <-outcome)
	}
}

func TestThoseWhoWaitGetInInOrder(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a := l.Account("a")
		first, second, third := a.NewTab(), a.NewTab(), a.NewTab()
		first.Add(memory.Requests, 4*mib)
		large, small := wait(t.Context(), second, memory.Requests, 3*mib), wait(t.Context(), third, memory.Requests, mib)
		first.Add(memory.Requests, -mib)
		expectWaiting(t, small)
		first.Close()
		expectRefusal(t, errors.Join(<-large, <-small), "")
		second.Close()
		third.Close()
		expectHeld(t, l, 0, 0)
	})
}

func TestTheIPThatHoldsLeastGetsInFirst(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		l.Account("a").Add(memory.Subscriptions, mib)
		l.Account("c").Add(memory.Replays, 8*mib)
		more, less := wait(t.Context(), l.Account("a").NewTab(), memory.Replays, mib), wait(t.Context(), l.Account("b").NewTab(), memory.Replays, mib)
		l.Account("c").Add(memory.Replays, -mib)
		expectRefusal(t, <-less, "")
		expectRefusal(t, <-more, "ALL")
	})
}

func TestAWaitEndsWithItsContextOrAfterMaxWait(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a, began := l.Account("a"), time.Now()
		a.Add(memory.Requests, 4*mib)
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		expectRefusal(t, a.NewTab().Wait(ctx, memory.Requests, mib), "IP")
		expectRefusal(t, a.NewTab().Wait(t.Context(), memory.Requests, mib), "IP")
		if took := time.Since(began); took != time.Second+memory.MaxWait {
			t.Errorf("they waited for %v", took)
		}
		a.Add(memory.Requests, -4*mib)
		expectHeld(t, l, 0, 0)
	})
}

func TestRepliesThatAreHalfBuiltDoNotWaitForEachOther(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		first, second := l.Account("a").NewTab(), l.Account("a").NewTab()
		first.Add(memory.Replies, 3*mib)
		second.Add(memory.Replies, 4*mib)
		expectRefusal(t, first.Wait(t.Context(), memory.Replies, 4*mib), "")
		rest := wait(t.Context(), second, memory.Replies, 4*mib)
		expectWaiting(t, rest)
		if full, _ := errors.AsType[*memory.FullError](first.Wait(t.Context(), memory.Replies, 2*mib)); full == nil || !full.TooLarge {
			t.Errorf("a reply larger than the limit got %v", full)
		}
		first.Close()
		expectRefusal(t, <-rest, "")
		second.Close()
		expectHeld(t, l, 0, 0)
	})
}

func TestACallGivesBackOnlyItsOwn(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		tab := l.Account("a").NewTab()
		tab.Add(memory.Requests, 100)
		ctx, done := tab.Call(t.Context())
		expectRefusal(t, errors.Join(memory.Grow(ctx, 2*mib), memory.Grow(ctx, -mib), memory.Parsed(ctx, 3*mib)), "")
		expectRefusal(t, memory.Parsed(ctx, mib), "IP")
		expectRefusal(t, errors.Join(memory.Grow(t.Context(), 99*mib), memory.Parsed(t.Context(), 99*mib)), "")
		expectHeld(t, l, 4*mib+100, 4*mib+100)
		if memory.AccountOf(ctx) != l.Account("a") {
			t.Error("the call has another's account")
		}
		done()
		expectHeld(t, l, 100, 100)
		tab.Close()
		expectHeld(t, l, 0, 0)
	})
}

func TestAMeterStopsAnAnswerThatIsTooLarge(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		for size, limit := range map[int]string{2 * mib: "", 4 * mib: "IP"} {
			tab := l.Account("a").NewTab()
			ctx, _ := tab.Call(t.Context())
			m := memory.NewMeter(ctx, bytes.NewReader(make([]byte, size)))
			_, err := io.Copy(io.Discard, m)
			expectRefusal(t, err, limit)
			m.Release()
			expectHeld(t, l, 0, 0)
			tab.Close()
		}
	})
}

func TestOneWhoGivesUpLetsInThoseBehind(t *testing.T) {
	withLedger(t, func(t *testing.T, l *memory.Ledger) {
		a := l.Account("a")
		a.Add(memory.Requests, 3*mib)
		ctx, cancel := context.WithCancel(t.Context())
		large := wait(ctx, a.NewTab(), memory.Requests, 3*mib)
		a.Add(memory.Requests, mib)
		small := wait(t.Context(), a.NewTab(), memory.Requests, mib)
		a.Add(memory.Requests, -mib)
		expectWaiting(t, small)
		cancel()
		expectRefusal(t, <-large, "IP")
		expectRefusal(t, <-small, "")
	})
}

func TestARequestIsReadUnderASmallLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		small := memory.Limit{Name: "small", Max: mib / 2}
		for _, l := range []*memory.Ledger{memory.New(small, memory.Limit{}), memory.New(memory.Limit{}, small)} {
			_, err := l.Account("a").NewTab().ReadRequest(t.Context(), bytes.NewReader(make([]byte, 5000)))
			expectRefusal(t, err, "")
			expectHeld(t, l, 5000, 5000)
		}
	})
}
