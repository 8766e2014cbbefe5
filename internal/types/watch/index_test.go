package watch_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"testing/synctest"

	"subrelay/internal/auth"
	"subrelay/internal/source/resource"
	"subrelay/internal/testkit/relaytest"
)

func TestTheIndexFindsWhomAScanWould(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		s, random := newShop(t, 0), rand.New(rand.NewPCG(1, 2))
		access := s.types["invoice"].Access
		some := func(most, of int) (texts []any) {
			for range random.IntN(most + 1) {
				texts = append(texts, fmt.Sprint(random.IntN(of)))
			}
			return texts
		}
		anyState := func() []byte {
			var people []any
			for _, id := range some([]int{3, 30, 300}[random.IntN(3)], 40) {
				people = append(people, map[string]any{"id": id})
			}
			return relaytest.Encode(map[string]any{"team": some(4, 8), "people": people, "shown": random.IntN(8) > 0})
		}
		type user struct {
			*relaytest.Socket
			view *resource.View
			want []string
		}
		var present, all []*user
		heard := 0
		for n := range 300 {
			for len(present) < 150 {
				identity := &auth.Identity{User: auth.User{ID: "someone"}, Claims: map[string]any{"sub": fmt.Sprint(random.IntN(40)), "teams": some(3, 8)}}
				view, _ := access.ViewOf(identity)
				u := &user{Socket: s.signIn(identity), view: view}
				present, all = append(present, u), append(all, u)
			}
			c := &resource.Change{
				Event: []resource.Event{resource.Create, resource.Update, resource.Delete, resource.Disconnect}[random.IntN(4)],
				Type:  "invoice", ID: fmt.Sprint(n), Timestamp: []byte("1"), State: anyState(),
				Relation: &resource.Member{Name: "a", ID: []byte("1"), Properties: []byte("{}")},
			}
			if random.IntN(2) == 0 {
				c.Previous = anyState()
			}
			s.publish(string(relaytest.Encode(c)))
			access.Inspect(c)
			for _, u := range present {
				if visible := u.view.Sees(c); visible.Event {
					u.want = append(u.want, string(visible.Show(c, c.ID)))
					heard++
				}
			}
			i := random.IntN(len(present))
			present[i].Close()
			present = slices.Delete(present, i, i+1)
		}
		for i, u := range all {
			if got, _ := u.Read(); !slices.EqualFunc(got, u.want, func(a []byte, b string) bool { return string(a) == b }) {
				t.Fatalf("user %d got %d results, which are not the %d of a scan", i, len(got), len(u.want))
			}
		}
		if heard < 500 {
			t.Errorf("only %d results were compared", heard)
		}
	})
}
