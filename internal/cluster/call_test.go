package cluster

import (
	"log/slog"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/testkit/redistest"
)

func newFleet(t *testing.T, url string) *Fleet {
	t.Helper()
	f, err := New(Config{URL: url, Log: slog.New(slog.DiscardHandler)})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { f.Close() })
	return f
}

func TestAHungRedisIsWaitedForOnce(t *testing.T) {
	f := newFleet(t, redistest.Start(t).URL)
	f.Join()
	synctest.Test(t, func(t *testing.T) {
		awake := make(chan struct{})
		ask := func() (string, error) {
			<-awake
			return "answer", nil
		}
		unanswered := func() {
			if _, ok := AskOrGiveUp(f, ask); ok {
				t.Error("a hung Redis has answered")
			}
		}
		// A subscribe asks about its rate and its slot. Then it waits for a poll
		// of the head, which has meanwhile asked about the budget.
		began := time.Now()
		var poll sync.WaitGroup
		poll.Go(func() {
			time.Sleep(150 * time.Millisecond)
			unanswered()
		})
		unanswered()
		unanswered()
		poll.Wait()
		if waited := time.Since(began); waited != 200*time.Millisecond || f.Fallbacks() != 3 {
			t.Errorf("waited %v with %d fallbacks, want 200ms and 3", waited, f.Fallbacks())
		}

		close(awake)
		synctest.Wait()
		if answer, ok := AskOrGiveUp(f, ask); !ok || answer != "answer" || f.Fallbacks() != 3 {
			t.Errorf("once it is awake: got %q, %v, with %d fallbacks", answer, ok, f.Fallbacks())
		}
	})
}
