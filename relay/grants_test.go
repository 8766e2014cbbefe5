package relay_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"testing/synctest"
	"time"

	"subrelay/internal/auth"
	"subrelay/internal/parts"
	"subrelay/internal/source/resource"
	"subrelay/internal/source/simnet"
	"subrelay/relay"
)

// startPublisher runs a relay that has the published type "invoice", until the test ends.
func startPublisher(t *testing.T, cfg relay.Config) *relay.Relay {
	sources := parts.Sources{Resources: resource.Types{"invoice": {Name: "invoice", Published: true}}}
	r, stop := startWith(sources, simnet.New().Transport(), cfg)
	t.Cleanup(stop)
	return r
}

// socket is a client that keeps the notices of its grants.
type socket struct {
	*relay.Client
	inbox
	notices inbox
}

func (s *socket) Open(string) relay.Sink { return &s.inbox }

func (s *socket) Announce(_ relay.Sink, notice any) { s.notices.Deliver([][]byte{encode(notice)}) }

func signIn(t *testing.T, r *relay.Relay, life time.Duration) *socket {
	s := new(socket)
	s.Client = r.Connect("192.0.2.1", s)
	t.Cleanup(func() { s.Close() })
	if err := s.Authenticate(&auth.Identity{User: auth.User{ID: "alice"}, Expires: time.Now().Add(life)}); err != nil {
		t.Fatal(err)
	}
	return s
}

func (s *socket) expectNotices(t *testing.T, want int) {
	t.Helper()
	synctest.Wait()
	if got, _ := s.notices.read(); len(got) != want {
		t.Fatalf("got the notices %q, want %d", got, want)
	}
}

const toAlice = `"scope":"USER","userId":"alice"`

func grantInvoice(t *testing.T, r *relay.Relay, whom string) error {
	_, err := r.Grant(t.Context(), json.RawMessage(`{"resourceType":"invoice","resourceId":"1","state":{},`+whom+`}`))
	return err
}

func TestASecondGrantNeedsAValidToken(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := startPublisher(t, relay.Config{})
		s := signIn(t, r, time.Minute)
		if err := grantInvoice(t, r, fmt.Sprintf(`"scope":"CONNECTION","connectionId":%q`, s.ConnectionID())); err != nil {
			t.Fatal(err)
		}
		time.Sleep(2 * time.Minute)
		if grantInvoice(t, r, toAlice) == nil {
			t.Error("a socket whose token has expired took its user's grant")
		}
		s.expectNotices(t, 1)
	})
}
