package fair_test

import (
	"context"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/fair"
)

// orderOf lines some claims up at a gate that a call holds, and returns their IPs as they get through.
func orderOf(t *testing.T, claims ...fair.Claim) string {
	var order []string
	synctest.Test(t, func(t *testing.T) {
		g := fair.NewGate(1)
		_ = g.Enter(fair.With(t.Context(), fair.Claim{Work: fair.Calls}))
		done := make(chan error)
		for _, c := range claims {
			go func() {
				done <- g.Do(fair.With(t.Context(), c), func() error {
					order = append(order, c.IP)
					return nil
				})
			}()
			synctest.Wait()
		}
		g.Leave()
		for range claims {
			if err := <-done; err != nil {
				t.Error(err)
			}
		}
	})
	return strings.Join(order, "")
}

func TestIPsTakeTurns(t *testing.T) {
	a, b, c := fair.Claim{IP: "a"}, fair.Claim{IP: "b"}, fair.Claim{IP: "c"}
	if got := orderOf(t, a, a, a, b, b, c); got != "abcaba" {
		t.Errorf("the order is %s", got)
	}
}

func TestKindsOfWorkTakeTurnsHoweverManyIPsTheyHave(t *testing.T) {
	call := func(ip string) fair.Claim { return fair.Claim{Work: fair.Calls, IP: ip} }
	replay := fair.Claim{Work: fair.Replays, IP: "R"}
	if got := orderOf(t, call("a"), call("b"), call("c"), replay, replay); got != "RaRbc" {
		t.Errorf("the order is %s", got)
	}
}

func TestAGateLetsThroughNoMoreThanItsSlots(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g, in := fair.NewGate(2), make(chan error, 3)
		for range 3 {
			go func() { in <- g.Enter(t.Context()) }()
		}
		if synctest.Wait(); len(in) != 2 {
			t.Errorf("%d are in", len(in))
		}
		g.Leave()
		if synctest.Wait(); len(in) != 3 {
			t.Errorf("%d have been in after one has left", len(in))
		}
	})
}

// Its turn may come just as it gives up, so it is tried many times.
func TestOneWhoGivesUpTakesNoSlotAway(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		g := fair.NewGate(1)
		for try := range 200 {
			_ = g.Enter(t.Context()) // which would be a deadlock
			ctx, cancel := context.WithCancel(t.Context())
			done := make(chan error, 1)
			go func() { done <- g.Do(ctx, func() error { return context.Canceled }) }()
			synctest.Wait()
			if cancel(); try%2 == 0 {
				synctest.Wait()
			}
			g.Leave()
			if err := <-done; !errors.Is(err, context.Canceled) {
				t.Fatalf("got %v", err)
			}
		}
	})
}

func TestTheNilGateIsOpen(t *testing.T) {
	var g *fair.Gate
	want := errors.New("from the work")
	if err := g.Do(t.Context(), func() error { return want }); !errors.Is(err, want) {
		t.Errorf("got %v", err)
	}
}

func TestAnIPThatAsksForOneTurnAtATimeGetsEveryOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		gate, turns := fair.NewGate(1), map[string]int{}
		ctx, cancel := context.WithTimeout(t.Context(), 100*time.Second)
		defer cancel()
		var askers sync.WaitGroup
		for _, ip := range []string{"greedy", "greedy", "greedy", "modest"} {
			askers.Go(func() {
				for ctx.Err() == nil && gate.Enter(fair.With(ctx, fair.Claim{IP: ip})) == nil {
					turns[ip]++
					time.Sleep(time.Second)
					gate.Leave()
					time.Sleep(time.Millisecond)
				}
			})
		}
		askers.Wait()
		if turns["modest"] < 48 {
			t.Errorf("the turns were %v", turns)
		}
	})
}
