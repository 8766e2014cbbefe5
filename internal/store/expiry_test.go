package store

import (
	"errors"
	"fmt"
	"math"
	"testing"
	"time"
)

const day = 24 * time.Hour

func TestRecordsExpireUnlessOpened(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		r.TTL = 30 * day
		for id, age := range map[string]time.Duration{"old": 31 * day, "recent": 29 * day} {
			r.create(id, alice, id)
			r.age(id, age)
		}
		r.create("open", alice)
		r.age("open", 31*day)
		_, err := r.Touch("open")
		must(t, err)

		if _, err := r.Get("old"); !errors.Is(err, ErrNotFound) {
			t.Errorf("an expired record, before the sweep: %v", err)
		}
		r.expectIndex(Using("old"), "")
		must(t, r.Sweep(t.Context()))
		must(t, errors.Join(r.Delete("recent"), r.Delete("open")))
		r.expectEmpty()
	})
}

func TestTouchWritesSeldom(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		r.TTL = 30 * day
		r.create("a", alice)
		if got, err := r.Touch("a"); err != nil || got.Revision != 1 {
			t.Errorf("got %+v, %v", got, err)
		}
		// So the last note may be this much older than the last opening.
		r.age("a", r.TTL+r.grain()/2)
		must(t, r.Sweep(t.Context()))
		r.expectIndex(everything, "a")
	})
}

func TestRecordsCanBeKeptForEver(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		r.create("a", alice)
		r.age("a", 10_000*day)
		for _, r.TTL = range []time.Duration{0, math.MaxInt64} {
			must(t, r.Sweep(t.Context()))
			r.expectIndex(everything, "a")
		}
	})
}

func TestSweepGoesPastWhatItCannotRead(t *testing.T) {
	onEachBackend(t, func(t *testing.T, r *rig) {
		r.create("damaged", alice)
		r.overwrite("damaged", `{"format":`)
		r.create("newer", alice)
		r.overwrite("newer", `{"format":2}`)
		for i := range sweepPage + 1 {
			r.create(fmt.Sprint(i), bob)
		}
		r.TTL = time.Nanosecond
		if err := r.Sweep(t.Context()); err == nil || err.Error() != "a record is damaged" {
			t.Errorf("got the error %v", err)
		}
		if left, err := r.Backend.Range(everything, "", 1000); err != nil || len(left) != 2 {
			t.Errorf("left: %q, %v", left, err)
		}
	})
}
