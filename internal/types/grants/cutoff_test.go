package grants_test

import (
	"encoding/json"
	"errors"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/testkit/relaytest"
)

func TestGrantsComeWhenTheBusDoes(t *testing.T) {
	for name, arrive := range map[string]func(t *testing.T, keeper, other *relaytest.Link) *relaytest.Socket{
		"a first socket": func(t *testing.T, _, other *relaytest.Link) (s *relaytest.Socket) {
			other.CutOff(func() { s = relaytest.SignIn(t, other.Relay, time.Hour) })
			return s
		},
		"a later socket": func(t *testing.T, keeper, _ *relaytest.Link) (s *relaytest.Socket) {
			keeper.CutOff(func() { s = relaytest.SignIn(t, keeper.Relay, time.Hour) })
			return s
		},
		"the question is missed": func(t *testing.T, keeper, other *relaytest.Link) (s *relaytest.Socket) {
			keeper.CutOff(func() {
				s = relaytest.SignIn(t, other.Relay, time.Hour)
				keeper.Missed()
			})
			return s
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b := relaytest.StartLinked(t)
				first := relaytest.SignIn(t, a.Relay, time.Hour)
				if err := grantInvoice(t, a.Relay, toAlice); err != nil {
					t.Fatal(err)
				}
				arrive(t, a, b).ExpectNotices(t, 1)
				first.ExpectNotices(t, 1)
			})
		})
	}
}

func TestAskingAgainDoesNotUndoAnUnsubscribe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := relaytest.StartLinked(t)
		s := relaytest.SignIn(t, a.Relay, time.Hour)
		relaytest.SignIn(t, b.Relay, time.Hour)
		if err := grantInvoice(t, a.Relay, toAlice); err != nil {
			t.Fatal(err)
		}
		a.CutOff(func() {
			var notice struct{ Subscription string }
			notices, _ := s.Notices.Read()
			if err := errors.Join(json.Unmarshal(notices[0], &notice), s.Unsubscribe(notice.Subscription)); err != nil {
				t.Fatal(err)
			}
			a.Missed()
		})
		s.ExpectNotices(t, 1)
	})
}
