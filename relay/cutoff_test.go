package relay_test

import (
	"encoding/json"
	"errors"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/relay"
)

// link is one relay's end of a bus. What is sent while it is cut off is lost.
type link struct {
	*relay.Relay
	all *[]*link

	mu    sync.Mutex
	cutAt time.Time
}

func startLinked(t *testing.T) (a, b *link) {
	var all []*link
	all = []*link{{all: &all}, {all: &all}}
	for _, l := range all {
		l.Relay = startPublisher(t, relay.Config{Bus: l, OutageLimit: time.Minute})
	}
	return all[0], all[1]
}

func (l *link) Size() int { return len(*l.all) }

func (l *link) Send(message []byte) error {
	if l.CutOffFor() > 0 {
		return errors.New("cut off")
	}
	for _, other := range *l.all {
		if other.CutOffFor() == 0 {
			other.Receive(message)
		}
	}
	return nil
}

func (l *link) CutOffFor() time.Duration {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.cutAt.IsZero() {
		return 0
	}
	return max(1, time.Since(l.cutAt))
}

// cutOff cuts the link while something happens, and then lets the relay catch up.
func (l *link) cutOff(meanwhile func()) {
	set := func(at time.Time) {
		synctest.Wait()
		l.mu.Lock()
		defer l.mu.Unlock()
		l.cutAt = at
	}
	set(time.Now())
	meanwhile()
	set(time.Time{})
	time.Sleep(2 * time.Second)
}

func (s *socket) listen(t *testing.T, params string) error {
	_, err := s.Subscribe(t.Context(), "resource", json.RawMessage(params), s.Open)
	return err
}

const invoices = `{"resourceType":"invoice"}`

func TestARelayThatIsCutOffTellsThoseWhoListen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, _ := startLinked(t)
		s := signIn(t, a.Relay, time.Hour)
		if err := s.listen(t, invoices); err != nil {
			t.Fatal(err)
		}
		a.cutOff(func() {
			if err := s.listen(t, invoices); err == nil || !strings.Contains(err.Error(), "cut off") {
				t.Errorf("subscribing: got %v", err)
			}
			time.Sleep(time.Minute - interval)
			if _, aborts := s.read(); len(aborts) > 0 {
				t.Errorf("aborted before the limit: %q", aborts)
			}
			time.Sleep(3 * interval)
			if _, aborts := s.read(); len(aborts) != 1 || !strings.Contains(aborts[0], "cut off") {
				t.Errorf("got the aborts %q", aborts)
			}
		})
		if err := s.listen(t, invoices); err != nil {
			t.Error(err)
		}
	})
}

func TestGrantsComeWhenTheBusDoes(t *testing.T) {
	for name, arrive := range map[string]func(t *testing.T, keeper, other *link) *socket{
		"a first socket": func(t *testing.T, _, other *link) (s *socket) {
			other.cutOff(func() { s = signIn(t, other.Relay, time.Hour) })
			return s
		},
		"a later socket": func(t *testing.T, keeper, _ *link) (s *socket) {
			keeper.cutOff(func() { s = signIn(t, keeper.Relay, time.Hour) })
			return s
		},
		"the question is missed": func(t *testing.T, keeper, other *link) (s *socket) {
			keeper.cutOff(func() {
				s = signIn(t, other.Relay, time.Hour)
				keeper.Missed()
			})
			return s
		},
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				a, b := startLinked(t)
				first := signIn(t, a.Relay, time.Hour)
				if err := grantInvoice(t, a.Relay, toAlice); err != nil {
					t.Fatal(err)
				}
				arrive(t, a, b).expectNotices(t, 1)
				first.expectNotices(t, 1)
			})
		})
	}
}

func TestAskingAgainDoesNotUndoAnUnsubscribe(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		a, b := startLinked(t)
		s := signIn(t, a.Relay, time.Hour)
		signIn(t, b.Relay, time.Hour)
		if err := grantInvoice(t, a.Relay, toAlice); err != nil {
			t.Fatal(err)
		}
		a.cutOff(func() {
			var notice struct{ Subscription string }
			notices, _ := s.notices.read()
			if err := errors.Join(json.Unmarshal(notices[0], &notice), s.Unsubscribe(notice.Subscription)); err != nil {
				t.Fatal(err)
			}
			a.Missed()
		})
		s.expectNotices(t, 1)
	})
}
