package watch_test

import (
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/testkit/relaytest"
)

const invoices = `{"resourceType":"invoice"}`

func TestARelayThatIsCutOffTellsThoseWhoListen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := relaytest.StartLinked(t)
		s := relaytest.SignIn(t, a.Relay, time.Hour)
		if err := s.Listen(t, invoices); err != nil {
			t.Fatal(err)
		}
		a.CutOff(func() {
			if err := s.Listen(t, invoices); err == nil || !strings.Contains(err.Error(), "cut off") {
				t.Errorf("subscribing: got %v", err)
			}
			time.Sleep(time.Minute - relaytest.Interval)
			if _, aborts := s.Read(); len(aborts) > 0 {
				t.Errorf("aborted before the limit: %q", aborts)
			}
			time.Sleep(3 * relaytest.Interval)
			if _, aborts := s.Read(); len(aborts) != 1 || !strings.Contains(aborts[0], "cut off") {
				t.Errorf("got the aborts %q", aborts)
			}
		})
		if err := s.Listen(t, invoices); err != nil {
			t.Error(err)
		}
	})
}
