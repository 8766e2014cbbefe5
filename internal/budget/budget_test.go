package budget_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/budget"
)

// spend has callers of both kinds ask a budget of 40 without pause for ten seconds.
func spend(t *testing.T, liveCallers, backgroundCallers int) (live, background int64) {
	t.Helper()
	var counts [2]atomic.Int64
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
		defer cancel()
		b := budget.New(40)
		var callers sync.WaitGroup
		for n := range liveCallers + backgroundCallers {
			ctx, count := ctx, &counts[1]
			if n < liveCallers {
				ctx, count = budget.Live(ctx), &counts[0]
			}
			callers.Go(func() {
				for b.Wait(ctx) == nil {
					count.Add(1)
				}
			})
		}
		callers.Wait()
	})
	return counts[0].Load(), counts[1].Load()
}

func TestEitherKindAloneGetsTheWholeRate(t *testing.T) {
	live, _ := spend(t, 5, 0)
	_, background := spend(t, 0, 5)
	if min(live, background) < 395 || max(live, background) > 410 {
		t.Errorf("live made %d requests and background %d, want 400 and at most a burst more", live, background)
	}
}

func TestLiveComesFirstButDoesNotStarveTheBackground(t *testing.T) {
	if live, background := spend(t, 2, 50); live < 340 || background < 20 || live+background > 410 {
		t.Errorf("live made %d requests and background %d, want about nine tenths and one of 400", live, background)
	}
}

func TestZeroIsNoLimit(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		b, began := budget.New(0), time.Now()
		for range 1000 {
			if err := b.Wait(t.Context()); err != nil || time.Since(began) > 0 {
				t.Fatalf("waited %v: %v", time.Since(began), err)
			}
		}
	})
}
