package watch_test

import (
	"fmt"
	"strings"
	"testing"
	"testing/synctest"

	"subrelay/internal/auth"
	"subrelay/internal/memory"
	"subrelay/internal/testkit/heaptest"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// drain is a sink that keeps nothing.
type drain struct{ *relaytest.Inbox }

func (drain) Deliver([][]byte) {}

func TestWhatIsCountedIsNearTheHeapAndReturnsToZero(t *testing.T) {
	numbers := func(from int) string {
		return strings.Join(each(200, func(i int) string { return fmt.Sprint(from*200 + i) }), ",")
	}
	for name, c := range map[string]struct {
		count, stateSize, teams int
		params                  func(i int) string
	}{
		"one group":    {count: 2000, params: func(int) string { return notes }},
		"many watches": {count: 2000, params: func(i int) string { return named("note", fmt.Sprint(i)) }},
		"conditions":   {count: 1000, params: notesBut},
		"long conditions": {count: 200, params: func(i int) string {
			return `{"resourceType":"note","where":{"field":"state.n","in":[` + numbers(i) + `]}}`
		}},
		"users":            {count: 2000, teams: 1, params: func(int) string { return invoices }},
		"many claims":      {count: 200, teams: 100, params: func(int) string { return invoices }},
		"small states":     {count: 1000, params: func(i int) string { return named("page", fmt.Sprint(i)) }},
		"polled states":    {count: 50, stateSize: large, params: func(i int) string { return named("page", fmt.Sprint(i)) }},
		"published states": {count: 50, stateSize: large, params: func(i int) string { return named("document", fmt.Sprint("0.0.", i)) }},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				s := newShop(t, 0)
				s.stateSize = c.stateSize
				var clients []*relaytest.Socket
				for i := range c.count {
					var teams []any
					for team := range c.teams {
						teams = append(teams, fmt.Sprint("team ", i, " ", team))
					}
					clients = append(clients, s.connect("a"))
					if err := clients[i].Authenticate(&auth.Identity{User: auth.User{ID: "someone"}, Claims: map[string]any{"sub": fmt.Sprint(i), "teams": teams}}); err != nil {
						t.Fatal(err)
					}
				}
				before := heaptest.Live()
				for i, client := range clients {
					if _, err := client.Subscribe(t.Context(), "resource", []byte(c.params(i)), func(string) relay.Sink { return drain{&client.Inbox} }); err != nil {
						t.Fatal(err)
					}
					synctest.Wait()
				}
				counted, used := s.held(memory.Subscriptions)+s.held(memory.Snapshots), heaptest.Live()-before
				if t.Logf("counted %d bytes each, for %d", counted/c.count, used/c.count); counted > 2*used || used > 2*counted {
					t.Error("that is not within a factor of two")
				}
				for _, client := range clients {
					client.Close()
				}
				synctest.Wait()
				if byKind, _ := s.ledger.Usage(); byKind != [memory.Kinds]int{} {
					t.Errorf("left over: %v", byKind)
				}
			})
		})
	}
}

func TestAStateIsOnlyForThoseWhoHaveRoom(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 1<<20)
		s.stateSize = large
		first := named("document", "0.0.1")
		modest, greedy := s.listen("a", first), s.listen("b", first, named("document", "0.0.2"), named("document", "0.0.3"))
		if held := s.held(memory.Snapshots); held > 7*large {
			t.Errorf("three states count for %d bytes", held)
		}
		s.update("document", 1, 3*large)
		expect(t, modest, 0, 1)
		greedy.Holds(t, 3, "no room")
		if err := greedy.Listen(t, first); !memory.IsFull(err) {
			t.Errorf("subscribing again: got %v", err)
		}
	})
}

func TestTheChangesThatWaitForASnapshotAreBoundedInBytes(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s := newShop(t, 0)
		s.answering = make(chan struct{})
		c := s.listen("a", named("document", "0.0.1"))
		for n := range 10 {
			s.update("document", n, 1<<20)
		}
		c.Holds(t, 0, "too many changes")
		if held := s.held(memory.Snapshots); held != 0 {
			t.Errorf("they still count for %d bytes", held)
		}
	})
}
