package watch_test

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"

	"subrelay/internal/memory"
)

const (
	notes = `{"resourceType":"note"}`
	large = 100 << 10

	// spelt is 0.0.1.
	spelt = "0.0.01"
)

func notesBut(n int) string {
	return fmt.Sprintf(`{"resourceType":"note","where":{"not":{"field":"state.n","eq":%d}}}`, n)
}

func TestACostlyConditionWaitsForItsTurnAloneAndKeepsItsOrder(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		plain, one, other := s.listen("a", notes), s.listen("a", notesBut(3)), s.listen("b", notesBut(3))
		free := s.busy()
		for n, size := range []int{0, large, 0, large, 0} {
			s.update("note", n, size)
		}
		late := s.listen("a", notesBut(3))
		s.update("note", 5, 0)
		expect(t, plain, 0, 1, 2, 3, 4, 5)
		expect(t, one, 0)
		expect(t, late, 5)

		free()
		s.update("note", 6, 0)
		expect(t, one, 0, 1, 2, 4, 5, 6)
		expect(t, other, 0, 1, 2, 4, 5, 6)
		expect(t, late, 5, 6)
		if held := s.held(memory.Queues); held != 0 {
			t.Errorf("empty mailboxes hold %d bytes", held)
		}
	})
}

func TestFreeStepsBelongToTheIP(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const groups = 1000
		s := newShop(t, 0)
		greedy, modest := s.listen("a", each(groups, func(i int) string { return notesBut(i + 1) })...), s.listen("b", notesBut(-1))
		free := s.busy()
		s.update("note", 0, 0)
		expect(t, modest, 0)
		if got := greedy.Count(); got == 0 || got > groups/4 {
			t.Errorf("%d conditions were matched for free", got)
		}
		free()
		greedy.Holds(t, groups, "")
	})
}

func TestAConditionThatTakesTooMuchIsAborted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		c := s.listen("a", `{"resourceType":"note","where":{"field":"state.text","matches":"x{500}y"}}`)
		s.update("note", 0, large)
		c.Holds(t, 0, "too much work")
	})
}

func TestAMailboxEndsWithItsClient(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		c := s.listen("a", notesBut(-1))
		defer s.busy()()
		s.update("note", 0, large)
		s.update("note", 1, large)
		if held := s.held(memory.Queues); held < 2*large {
			t.Errorf("the mailbox counts for %d bytes", held)
		}
		c.Close()
		synctest.Wait()
		if held := s.held(memory.Queues); held != 0 {
			t.Errorf("it still counts for %d bytes", held)
		}
	})
}

func TestAFullMailboxAbortsOnlyThoseWhoWait(t *testing.T) {
	for name, c := range map[string]struct{ limit, size, events int }{"by the limit": {1 << 20, large, 10}, "with none": {0, 1 << 20, 33}} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newShop(t, c.limit)
				plain, costly := s.listen("a", notes), s.listen("a", notesBut(-1))
				free := s.busy()
				for n := range c.events {
					s.update("note", n, c.size)
				}
				free()
				plain.Holds(t, c.events, "")
				costly.Holds(t, 0, "no room")
				if held := s.held(memory.Queues); held != 0 {
					t.Errorf("the mailbox still counts for %d bytes", held)
				}
			})
		})
	}
}

func TestThoseWhoGetTheSameSnapshotShareItsBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		s.stateSize = large
		s.listen("a", named("document", "0.0.1"))
		for _, id := range []string{"0.0.1", spelt} {
			results, _ := s.listen("b", slices.Repeat([]string{named("document", id)}, 100)...).Read()
			if len(results) != 100 || !bytes.Contains(results[0], []byte(`"resourceId":"`+id+`"`)) {
				t.Fatalf("%s: got %d snapshots, or another id", id, len(results))
			}
			if slices.ContainsFunc(results, func(result []byte) bool { return &result[0] != &results[0][0] }) {
				t.Errorf("%s: a snapshot was copied", id)
			}
		}
	})
}

func TestNoChangeOvertakesACopyOfTheSnapshot(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		first := s.listen("a", named("document", "0.0.1"))
		free := s.busy()
		second := s.listen("b", named("document", spelt))
		s.update("document", 1, 0)
		expect(t, first, 0, 1)
		expect(t, second)
		free()
		expect(t, second, 0, 1)
	})
}

func TestCopiesThatHaveNoRoomAreAborted(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const spellings = 15
		s := newShop(t, 1<<20)
		s.stateSize = large
		results, aborts := s.listen("a", each(spellings, func(i int) string { return named("document", "0.0."+strings.Repeat("0", i+1)+"1") })...).Read()
		if len(results) == 0 || len(results)*large > 1<<20 || len(results)+len(aborts) != spellings || !strings.Contains(aborts[0], "no room") {
			t.Errorf("got %d snapshots and the aborts %q", len(results), aborts)
		}
	})
}

func TestALargeConditionIsParsedInItsTurn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		free, c := s.busy(), s.connect("a")
		go func() {
			if err := c.Listen(t, fmt.Sprintf(`{"resourceType":"note","where":{"field":"state.text","eq":%q}}`, strings.Repeat("x", large))); err != nil {
				t.Error(err)
			}
		}()
		synctest.Wait()
		if c.Subscribed() {
			t.Error("it did not wait")
		}
		free()
		if !c.Subscribed() {
			t.Error("it has not had its turn")
		}
	})
}
