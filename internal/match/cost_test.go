package match_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/source/simnet"
	"subrelay/internal/testkit/relaytest"
	"subrelay/relay"
)

// pattern returns a condition that every digit of a field adds 1,000 steps to,
// and that every field meets. It fails at once, so the test does not do that work.
func pattern(field string, variant int) string {
	return fmt.Sprintf(`"where":{"not":{"field":%q,"matches":"[yz]{1000}%d"}}`, field, variant)
}

type unreliable struct {
	http.RoundTripper
	down atomic.Bool
}

func (u *unreliable) RoundTrip(req *http.Request) (*http.Response, error) {
	if u.down.Load() {
		return nil, errors.New("connection refused")
	}
	return u.RoundTripper.RoundTrip(req)
}

func TestCatchingUpCostsWhatKeepingUpDoes(t *testing.T) {
	const blocks, modest, greedy = 60, 20, 200 // each pattern takes 200,000 steps a block
	for _, outage := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			network := simnet.New()
			upstream := &unreliable{RoundTripper: network.Transport()}
			r, stop := relaytest.Start(upstream, relay.Config{})
			defer stop()
			inboxes := map[int]*relaytest.Inbox{modest: {}, greedy: {}}
			for patterns, b := range inboxes {
				c := r.Connect(fmt.Sprint("192.0.2.", patterns), nil)
				defer c.Close()
				for i := range patterns {
					params := []byte("{" + pattern("data", patterns+i) + "}")
					if _, err := c.Subscribe(t.Context(), "logs", params, func(string) relay.Sink { return b }); err != nil {
						t.Fatal(err)
					}
				}
			}
			upstream.down.Store(outage)
			for range blocks {
				time.Sleep(2 * time.Second)
				network.MineLogs(simnet.Log{Address: "0x" + strings.Repeat("1", 40), Data: "0x" + strings.Repeat("1", 200)})
			}
			upstream.down.Store(false)
			time.Sleep(time.Minute)

			if results, aborts := inboxes[modest].Read(); len(results) != modest*blocks || len(aborts) > 0 {
				t.Errorf("outage %v: the modest client got %d results and %d aborts", outage, len(results), len(aborts))
			}
			if _, aborts := inboxes[greedy].Read(); len(aborts) < greedy/3 {
				t.Errorf("outage %v: the greedy client got %d aborts", outage, len(aborts))
			}
		})
	}
}

func TestABacklogOfPublishedEventsCostsNoMore(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const events = 50
		bus := relaytest.SlowBus{Messages: make(chan []byte, events+1)}
		r := relaytest.StartPublisher(t, relay.Config{Bus: bus})
		s := relaytest.SignIn(t, r, time.Hour)
		if err := s.Listen(t, `{"resourceType":"invoice",`+pattern("state.n", 0)+`}`); err != nil {
			t.Fatal(err)
		}
		for range events {
			time.Sleep(time.Second)
			event := fmt.Appendf(nil, `{"event":"CREATE","resourceType":"invoice","resourceId":"1","state":{"n":%q}}`, strings.Repeat("1", 4000))
			if _, err := r.Publish(t.Context(), event); err != nil {
				t.Fatal(err)
			}
		}
		for len(bus.Messages) > 0 {
			r.Receive(<-bus.Messages)
		}
		synctest.Wait()
		if results, aborts := s.Read(); len(results) != events {
			t.Errorf("got %d results and the aborts %q", len(results), aborts)
		}
	})
}
