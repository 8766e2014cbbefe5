package poller_test

import (
	"context"
	"errors"
	"testing"
	"time"

	"subrelay/internal/source/budget"
	"subrelay/poller"
)

func oneSlot(name string) poller.Class { return poller.Class{Name: name, Slots: 1} }

func (p *probe) in(class poller.Class) *probe {
	p.class = class
	return p
}

func TestClassFillsItsSlotsBetweenTicks(t *testing.T) {
	class := poller.Class{Name: "a", Slots: 2}
	var feeds []*probe
	for range 6 {
		feeds = append(feeds, taking(6*interval/10, false).in(class))
	}
	run(t, 1, 2, nil, feeds...)
	for i, ticks := range [][]int{{0, 1}, {0, 1}, {0}, {0}, {1}, {1}} { // at 0, 0.6, 1.2 and 1.8
		feeds[i].want(t, ticks...)
	}
}

func TestEndlessFeedsOfAClassTakeTurns(t *testing.T) {
	a, b := taking(3*interval/10, true).in(oneSlot("a")), taking(3*interval/10, true).in(oneSlot("a"))
	run(t, 1, 2, nil, a, b)
	a.want(t, 0, 0, 1, 1)
	b.want(t, 0, 0, 1)
}

func TestIdleFeedsOfACrowdedClassArePolledOnceATick(t *testing.T) {
	busy, idle := taking(3*interval/10, true).in(oneSlot("a")), taking(1, false).in(oneSlot("a"))
	run(t, 1, 3, nil, busy, idle)
	idle.want(t, 0, 1, 2)
}

func TestFullClassHoldsUpNoOtherQueue(t *testing.T) {
	hog, behind := stuck().in(oneSlot("a")), new(probe).in(oneSlot("a"))
	other, live := new(probe).in(oneSlot("b")), &probe{}
	run(t, 1, 3, nil, hog, behind, other, live)
	hog.want(t, 0)
	behind.want(t)
	other.want(t, 0, 1, 2)
	live.want(t, 0, 1, 2)
}

func TestFullLiveBatchHoldsUpNoClass(t *testing.T) {
	background := new(probe).in(oneSlot("a"))
	run(t, 1, 3, nil, stuck(), background)
	background.want(t, 0, 1, 2)
}

func TestOnlyLiveFeedsGoFirstInTheBudget(t *testing.T) {
	var first [2]bool
	noting := func(i int) *probe {
		return &probe{answer: func(ctx context.Context, _ int) (bool, error) {
			first[i] = budget.IsLive(ctx)
			return false, nil
		}}
	}
	run(t, 1, 1, nil, noting(0), noting(1).in(oneSlot("a")))
	if first != [2]bool{true, false} {
		t.Errorf("the live feed goes first: %v; the background one: %v", first[0], first[1])
	}
}

func TestStoppedFeedLeavesItsSlotToTheNext(t *testing.T) {
	hog, next := stuck().in(oneSlot("a")), new(probe).in(oneSlot("a"))
	run(t, 1, 3, after(3*interval/2, func(jobs []*poller.Job) { jobs[0].Stop() }), hog, next)
	hog.want(t, 0)
	next.want(t, 1, 2)
}

func TestWake(t *testing.T) {
	failing := func(context.Context, int) (bool, error) {
		time.Sleep(interval / 2)
		return false, errors.New("down")
	}
	wake := func(jobs []*poller.Job) { jobs[0].Wake() }
	for _, c := range []struct {
		name  string
		do    func([]*poller.Job)
		feeds []*probe
		polls []int
	}{
		{"polls at once", wake, []*probe{{}}, []int{0, 0}},
		{"twice during a poll adds one", func(jobs []*poller.Job) { wake(jobs); wake(jobs) }, []*probe{taking(interval/3, false)}, []int{0, 0}},
		{"does not hurry a failure", wake, []*probe{{answer: failing}}, []int{0}},
		{"takes no slot that is in use", func(jobs []*poller.Job) { jobs[1].Wake(); wake(jobs) }, []*probe{{}, stuck()}, []int{0}},
		{"keeps to Every", func(jobs []*poller.Job) { jobs[0].Every(2 * interval); wake(jobs) }, []*probe{{}}, []int{0}},
		{"leaves a stopped feed alone", func(jobs []*poller.Job) { jobs[0].Stop(); wake(jobs) }, []*probe{{}}, []int{0}},
	} {
		t.Run(c.name, func(t *testing.T) {
			run(t, 1, 1, after(interval/4, c.do), c.feeds...)
			c.feeds[0].want(t, c.polls...)
		})
	}
}
