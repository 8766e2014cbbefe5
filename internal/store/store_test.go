package store

import (
	"encoding/json"
	"errors"
	"fmt"
	"reflect"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"subrelay/internal/auth"
)

func TestLifeOfARecord(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		want := newRecord("a", alice, "x")
		want.Filters, want.Description, want.Priority = []json.RawMessage{[]byte(`{"type":"logs"}`)}, "naïve \x00 <text>", -7
		must(t, r.Create(want))
		expect := func(got Record, err error) {
			t.Helper()
			if err != nil || !reflect.DeepEqual(got, *want) {
				t.Fatalf("got %+v, %v\nwant %+v", got, err, *want)
			}
		}
		expect(r.Get("a"))
		if err := r.Create(newRecord("a", bob)); !errors.Is(err, ErrConflict) {
			t.Errorf("a second record with the id: %v", err)
		}

		want.Description, want.Revision = "changed", 2
		expect(r.Update("a", func(record *Record) { record.Description = "changed" }))
		expect(r.Get("a"))

		must(t, r.Delete("a"))
		for name, err := range attempts(r, "a") {
			if !errors.Is(err, ErrNotFound) {
				t.Errorf("%s after the delete: %v", name, err)
			}
		}
		r.expectEmpty()
	})
}

// attempts returns the outcome of each thing that can be done to a record.
func attempts(r *rig, id string) map[string]error {
	errs := map[string]error{}
	_, errs["get"] = r.Get(id)
	_, errs["touch"] = r.Touch(id)
	_, errs["update"] = r.Update(id, func(*Record) {})
	errs["delete"] = r.Delete(id)
	return errs
}

func TestPagesAreStable(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		for _, id := range []string{"a", "b", "c", "d", "e"} {
			r.create(id, alice)
			r.create("bob's "+id, bob)
		}
		cursor := r.expectPage(OwnedBy(alice), "", 2, "a b")

		must(t, r.Delete("a"))
		must(t, r.Delete("b"))
		r.update("c", func(record *Record) { record.Enabled = false })
		r.age("d", time.Hour)
		r.create("f", alice)

		cursor = r.expectPage(OwnedBy(alice), cursor, 2, "c d")
		if cursor = r.expectPage(OwnedBy(alice), cursor, 2, "e f"); cursor != "" {
			t.Errorf("the last page has the cursor %q", cursor)
		}
		for _, bad := range []string{"x", "0123456789abcdef", "not hexadecimal, at all"} {
			if _, _, err := r.Page(r.t.Context(), OwnedBy(alice), bad, 2); !errors.Is(err, ErrCursor) {
				t.Errorf("the cursor %q: %v", bad, err)
			}
		}
	})
}

func TestUsersAreToldApart(t *testing.T) {
	onEachBackend(t, func(_ *testing.T, r *rig) {
		users := []auth.User{{ID: "ab"}, {ID: "b", Group: "a"}, {ID: "a", Group: "b"}, {ID: "a"}, {ID: "a\x00"}, {ID: "a:b"}, {ID: "{a}"}}
		for i, user := range users {
			r.create(fmt.Sprint(i), user)
		}
		for i, user := range users {
			r.expectIndex(OwnedBy(user), fmt.Sprint(i))
		}
	})
}

func TestTermsFindEnabledRecords(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		r.create("a", alice, "x", "xy")
		r.create("b", auth.User{}, "x")
		r.expectIndex(Using("x"), "a b")
		r.expectIndex(Using("xy"), "a")
		r.expectIndex(Using("y"), "")

		r.update("a", func(record *Record) { record.Enabled = false })
		if members, err := r.Backend.Range(Using("xy"), "", 10); err != nil || len(members) > 0 {
			t.Errorf("a disabled record is in the index: %q, %v", members, err)
		}
		r.update("a", func(record *Record) { record.Enabled = true })
		r.expectIndex(Using("x"), "a b")

		r.update("b", func(record *Record) { record.Enabled = false })
		must(t, errors.Join(r.Delete("a"), r.Delete("b")))
		r.expectEmpty()
	})
}

func TestLimitsHoldAgainstACrowd(t *testing.T) {
	const crowd, most = 20, 5
	onEachBackend(t, func(t *testing.T, r *rig) {
		for _, c := range []struct {
			name   string
			limit  *Limit
			others bool // have room while it is reached
			vary   func(record *Record, unique string)
		}{
			{"total", &r.Total, false, func(record *Record, unique string) { record.IP, record.Owner.ID = unique, unique }},
			{"user", &r.PerUser, true, func(record *Record, unique string) { record.IP = unique }},
			{"ip", &r.PerIP, true, func(record *Record, unique string) { record.Owner.ID = unique }},
		} {
			*c.limit = Limit{c.name, most}
			create := func(id string) error {
				record := newRecord(id, alice, id)
				c.vary(record, id)
				return r.Create(record)
			}
			var refused atomic.Int32
			together(crowd, func(i int) {
				err := create(fmt.Sprint(i))
				if full, ok := errors.AsType[*FullError](err); ok && full.Limit == *c.limit {
					refused.Add(1)
				} else if err != nil {
					t.Error(err)
				}
			})
			made, _, err := r.Page(r.t.Context(), everything, "", crowd)
			must(t, err)
			if len(made) != most || refused.Load() != crowd-most {
				t.Fatalf("%s: %d were made and %d refused", c.name, len(made), refused.Load())
			}

			if c.others {
				must(t, r.Create(&Record{Definition: Definition{ID: "other", Owner: bob}, IP: "192.0.2.2"}))
				must(t, r.Delete("other"))
			}
			r.update(made[0].ID, func(record *Record) { record.Priority++ }) // a change needs no room
			must(t, r.Delete(made[0].ID))
			must(t, create(made[0].ID))

			for _, d := range made {
				must(t, r.Delete(d.ID))
			}
			r.expectEmpty()
			*c.limit = Limit{}
		}
	})
}

func TestAnonymousRecordsAreNotOneUsers(t *testing.T) {
	onEachBackend(t, func(_ *testing.T, r *rig) {
		r.PerUser.Max = 1
		r.create("a", auth.User{})
		r.create("b", auth.User{})
		r.expectIndex(OwnedBy(auth.User{}), "")
	})
}

func TestNoUpdateIsLost(t *testing.T) {
	const crowd = 40
	onEachBackend(t, func(t *testing.T, r *rig) {
		r.create("a", alice, "x")
		together(crowd, func(int) {
			if _, err := r.Update("a", func(record *Record) { record.Priority, record.Enabled = record.Priority+1, !record.Enabled }); err != nil {
				t.Error(err)
			}
		})
		if got, err := r.Get("a"); err != nil || got.Priority != crowd || got.Revision != 1+crowd {
			t.Errorf("got %+v, %v", got, err)
		}
		r.expectIndex(Using("x"), "a")
		must(t, r.Delete("a"))
		r.expectEmpty()
	})
}

func together(n int, do func(i int)) {
	var all sync.WaitGroup
	for i := range n {
		all.Go(func() { do(i) })
	}
	all.Wait()
}
