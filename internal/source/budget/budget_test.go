package budget_test

import (
	"context"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"golang.org/x/time/rate"

	"subrelay/internal/source/budget"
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

// sharedBucket is a [budget.Bucket] in memory.
type sharedBucket struct {
	mu      sync.Mutex
	limiter *rate.Limiter
}

func (b *sharedBucket) Take(leave int) (time.Duration, bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.limiter.Tokens() < float64(leave+1) {
		return 0, false
	}
	return b.limiter.Reserve().Delay(), true
}

func (b *sharedBucket) newBudget() *budget.Budget {
	own := budget.New(40)
	own.Share(func(int, int) budget.Bucket { return b })
	return own
}

func TestProcessesShareOneRateAndTheirLeaderGoesFirst(t *testing.T) {
	for name, kind := range map[string]func(context.Context) context.Context{
		"live": budget.Live, "background": func(ctx context.Context) context.Context { return ctx },
	} {
		synctest.Test(t, func(t *testing.T) {
			ctx, cancel := context.WithTimeout(t.Context(), 10*time.Second)
			defer cancel()
			bucket := &sharedBucket{limiter: rate.NewLimiter(40, 10)}
			var requests atomic.Int64
			var processes sync.WaitGroup
			for range 100 {
				processes.Go(func() {
					for b := bucket.newBudget(); b.Wait(kind(ctx)) == nil; {
						requests.Add(1)
					}
				})
			}
			leader := bucket.newBudget()
			for asked := time.Now(); leader.Wait(budget.ForFleet(budget.Live(ctx))) == nil; asked = time.Now() {
				requests.Add(1)
				if time.Since(asked) > 250*time.Millisecond {
					t.Errorf("%s: the leader waited %v", name, time.Since(asked))
				}
			}
			processes.Wait()
			if requests.Load() < 395 || requests.Load() > 410 {
				t.Errorf("%s: %d requests, want 400 and at most a burst more", name, requests.Load())
			}
		})
	}
}

func TestNothingIsSpareWhileOtherProcessesUseTheBudget(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		shared := &sharedBucket{limiter: rate.NewLimiter(40, 10)}
		own, other := shared.newBudget(), shared.newBudget()
		busy, stop := context.WithCancel(t.Context())
		var spending sync.WaitGroup
		spending.Go(func() {
			for other.Wait(budget.Live(busy)) == nil {
				continue
			}
		})
		time.Sleep(time.Second)
		if err := own.Wait(t.Context()); err != nil || own.Spare(t.Context()) != 0 {
			t.Errorf("beside a busy process, %d requests are spare: %v", own.Spare(t.Context()), err)
		}
		stop()
		spending.Wait()
		if time.Sleep(time.Second); own.Spare(t.Context()) == 0 {
			t.Error("alone, none is spare")
		}
	})
}
