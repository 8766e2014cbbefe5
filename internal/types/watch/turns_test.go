package watch_test

import (
	"fmt"
	"testing"
	"testing/synctest"
	"time"
)

// A round of the greedy IP's orders takes 50 s, and an order is due every 2 s.
func TestAnIPWithManyWatchesStarvesNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		s.listen("greedy", each(500, func(i int) string { return named("order", fmt.Sprint(i)) })...)
		modest := s.listen("modest", named("order", "own"), named("order", "499"))
		time.Sleep(20 * time.Second)
		for _, id := range []string{"own", "499"} {
			if polls := s.polls(id); polls < 7 || polls > 11 {
				t.Errorf("order %s was polled %d times", id, polls)
			}
		}

		modest.Close()
		before := s.polls("499")
		time.Sleep(20 * time.Second)
		if polls := s.polls("499") - before; polls > 1 {
			t.Errorf("it was polled %d more times in the turns of an IP that has left", polls)
		}
	})
}
