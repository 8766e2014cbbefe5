package watch_test

import (
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/testkit/relaytest"
)

func TestPublishedEventsReachAnotherRelayAllOrNone(t *testing.T) {
	const (
		first  = `{"event":"CREATE","resourceType":"invoice","resourceId":"1","state":{}}`
		second = `{"event":"CREATE","resourceType":"invoice","resourceId":"2","state":{}}`
	)
	synctest.Test(t, func(t *testing.T) {
		a, b := relaytest.StartLinked(t)
		all, one := relaytest.SignIn(t, b.Relay, time.Hour), relaytest.SignIn(t, b.Relay, time.Hour)
		for s, params := range map[*relaytest.Socket]string{all: invoices, one: `{"resourceType":"invoice","resourceId":"2"}`} {
			if err := s.Listen(t, params); err != nil {
				t.Fatal(err)
			}
		}
		if _, err := a.Publish(t.Context(), []byte(`[`+second+`,{"event":"CREATE","resourceType":"unknown"}]`)); err == nil {
			t.Error("a list with an unknown type was accepted")
		}
		if _, err := a.Publish(t.Context(), []byte(`[`+first+`,`+second+`]`)); err != nil {
			t.Fatal(err)
		}
		synctest.Wait()
		all.Holds(t, 2, "")
		one.Holds(t, 1, "")
	})
}
