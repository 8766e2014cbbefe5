package match

import (
	"testing"
	"testing/synctest"
	"time"
)

func TestEachSecondIsSpentOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var a allowance
		expect := func(want bool, steps int, at time.Time) {
			t.Helper()
			if a.spend(steps, at) != want {
				t.Fatalf("%d steps on an event of %v ago: want %v", steps, time.Since(at), want)
			}
		}
		// Two feeds catch up, one after the other, and take half each.
		began := time.Now().Add(-10 * time.Minute)
		expect(true, 3*stepsPerSecond, began)
		for range 2 {
			for at := began.Add(time.Second); !at.After(time.Now()); at = at.Add(time.Second) {
				expect(true, stepsPerSecond/2, at)
			}
		}
		for _, at := range []time.Time{began, began.Add(time.Minute), time.Now(), time.Now().Add(time.Hour), {}} {
			expect(false, 1, at)
		}

		for range 2 * maxSeconds {
			time.Sleep(time.Second)
			expect(true, stepsPerSecond, time.Now())
		}
		expect(false, 1, began) // forgotten, which does not make it free
		if len(a.seconds) > maxSeconds+secondsSaved+1 {
			t.Errorf("%d seconds are kept", len(a.seconds))
		}
	})
}
