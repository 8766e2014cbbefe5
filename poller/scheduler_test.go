package poller_test

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/poller"
)

const interval = 100 * time.Millisecond

// probe is a feed that notes the tick on which each poll began.
type probe struct {
	answer func(ctx context.Context, poll int) (more bool, err error)
	class  poller.Class // the zero Class is for a live feed

	mu    sync.Mutex
	start time.Time
	ticks []int
}

func (p *probe) Poll(ctx context.Context) (bool, error) {
	p.mu.Lock()
	p.ticks = append(p.ticks, int(time.Since(p.start)/interval))
	poll := len(p.ticks)
	p.mu.Unlock()
	if p.answer == nil {
		return false, nil
	}
	return p.answer(ctx, poll)
}

func (p *probe) want(t *testing.T, ticks ...int) {
	t.Helper()
	if !slices.Equal(p.ticks, ticks) {
		t.Errorf("polled on ticks %v, want %v", p.ticks, ticks)
	}
}

// run schedules feeds for some ticks, in a bubble. It calls plan, if any, on each.
func run(t *testing.T, batchSize, ticks int, plan func([]*poller.Job), feeds ...*probe) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		s := poller.New(poller.Config{Interval: interval, BatchSize: batchSize, Log: slog.New(slog.DiscardHandler)}, &probe{})
		var jobs []*poller.Job
		for _, feed := range feeds {
			if feed.start = time.Now(); feed.class == (poller.Class{}) {
				jobs = append(jobs, s.Add(feed))
			} else {
				jobs = append(jobs, s.AddBackground(feed, feed.class))
			}
		}
		ctx, cancel := context.WithTimeout(t.Context(), time.Duration(ticks)*interval-1)
		defer cancel()
		s.Run(ctx, func() {
			if plan != nil {
				plan(jobs)
			}
		})
	})
}

// after returns a plan that acts once, some time after the first tick.
func after(d time.Duration, do func([]*poller.Job)) func([]*poller.Job) {
	var once sync.Once
	return func(jobs []*poller.Job) {
		once.Do(func() { time.AfterFunc(d, func() { do(jobs) }) })
	}
}

func stuck() *probe {
	return &probe{answer: func(ctx context.Context, _ int) (bool, error) {
		<-ctx.Done()
		return false, ctx.Err()
	}}
}

func taking(d time.Duration, more bool) *probe {
	return &probe{answer: func(context.Context, int) (bool, error) {
		time.Sleep(d)
		return more, nil
	}}
}

func TestBatchServesTheLongestWaitingFirst(t *testing.T) {
	a, b, c := taking(1, false), taking(2, false), taking(3, false)
	run(t, 2, 4, nil, a, b, c)
	a.want(t, 0, 1, 2, 3) // being quickest, it is always back in the queue first
	b.want(t, 0, 2)
	c.want(t, 1, 3)
}

func TestSlowFeedHasOnePollInFlightAndHoldsUpNoOther(t *testing.T) {
	slow, quick := taking(5*interval/2, false), &probe{}
	run(t, 2, 7, nil, slow, quick)
	slow.want(t, 0, 3, 6)
	quick.want(t, 0, 1, 2, 3, 4, 5, 6)
}

func TestFeedWithMoreGoesOnAtOnce(t *testing.T) {
	feed := &probe{answer: func(_ context.Context, poll int) (bool, error) { return poll < 3, nil }}
	run(t, 1, 2, nil, feed)
	feed.want(t, 0, 0, 0, 1)
}

func TestEndlessFeedStarvesNoOther(t *testing.T) {
	other := &probe{}
	run(t, 1, 6, nil, taking(interval/3, true), other)
	other.want(t, 1, 3, 5)
}

func TestFailingFeedBacksOffUntilItRecovers(t *testing.T) {
	const failures = 20
	feed := &probe{answer: func(_ context.Context, poll int) (bool, error) {
		if poll <= failures {
			return false, errors.New("down")
		}
		return false, nil
	}}
	run(t, 1, 300, nil, feed)
	for i := 10; i < len(feed.ticks); i++ {
		gap := feed.ticks[i] - feed.ticks[i-1]
		if i <= failures && (gap < 4 || gap > 12) || i > failures && gap != 1 {
			t.Fatalf("%d ticks before poll %d: %v", gap, i, feed.ticks)
		}
	}
	if len(feed.ticks) < failures+2 {
		t.Errorf("it never recovered: %v", feed.ticks)
	}
}

func TestStopCancelsThePollInFlight(t *testing.T) {
	hog, next := stuck(), &probe{}
	run(t, 1, 4, after(3*interval/2, func(jobs []*poller.Job) { jobs[0].Stop() }), hog, next)
	hog.want(t, 0)
	next.want(t, 2, 3)
}
